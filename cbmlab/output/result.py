"""What every result can do: become a table or strict JSON, show itself, and be saved."""

import json
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from analytic.legible import legible
from cbmlab.files.safe_io import write_text
from cbmlab.output.brief import Brief, paragraph
from cbmlab.output.export import check_destination, write_csv, write_workbook
from cbmlab.output.frames import in_brief, in_full
from cbmlab.output.terms import Terms
from cbmlab.output.wording import sentence
from sim.estimating.estimate import Estimate

if TYPE_CHECKING:
    import pandas as pd

RESULT_FORMAT = 1

_MOST_IN_A_NOTEBOOK = 200  # rows of each table that is folded away


@dataclass(frozen=True, kw_only=True)
class _InTerms:
    terms: Terms = field(default=Terms(), repr=False, compare=False)
    """The model's units, currency, dates and labels."""


class Result(_InTerms, ABC):
    """The base of the frozen results. Subclasses are frozen dataclasses."""

    notes: tuple[str, ...] = ()  # what the reader should know before trusting the figures

    def __post_init__(self) -> None:
        # A result that is built from others would repeat the notes that they share.
        object.__setattr__(self, "notes", tuple(dict.fromkeys(map(legible, self.notes))))

    @property
    @abstractmethod
    def headline(self) -> str:
        """The answer, or how it was reached, in a sentence or two."""

    @abstractmethod
    def to_frame(self) -> "pd.DataFrame":
        """Return the main table."""

    @abstractmethod
    def _contents(self) -> dict[str, Any]:
        """Return the keys of `to_dict` that are this result's own."""

    @property
    def passed(self) -> bool:
        """False where the command line exits with status 1."""
        return True

    def tables(self) -> "dict[str, pd.DataFrame]":
        """Return every table worth showing, by title, the main one first."""
        return {"results": self.to_frame()}

    def brief(self) -> Brief:
        """Return the answer for a reader. By default: the headline, the main measures, and the other tables."""
        from cbmlab.output.overview import breakdowns, measures_table  # which --help must not wait for

        measures, tables = getattr(self, "measures", {}), self.tables()
        own = [
            in_brief(table, title) for title, table in tables.items() if not measures or table.index.name != "measure"
        ]
        main = measures_table(measures, self.terms, getattr(self, "present_measures", None))
        largest, words = breakdowns(measures, self.terms)
        return Brief(self.headline, [main, *own, *largest], words)

    def in_full(self) -> Brief:
        """Return what `--all` prints: every row, under the names that the JSON has."""
        first, *rest = [in_full(table, sentence(title)) for title, table in self._printed_tables().items()]
        return Brief(self.headline, [table for table in (replace(first, title=""), *rest) if table.rows])

    def _printed_tables(self) -> "dict[str, pd.DataFrame]":
        return self.tables()

    def to_dict(self) -> dict[str, Any]:
        """Return what `--json` prints: plain data, with None for any number that is not finite."""
        contents = {"format": RESULT_FORMAT, **self._contents(), "notes": list(self.notes)}
        return {key: _plain(value) for key, value in contents.items()}

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write CSV, Excel or JSON, as the file's ending says."""
        path = Path(path)
        check_destination(path)
        if path.suffix.lower() == ".json":
            write_text(path, to_json(self) + "\n")
        elif path.suffix.lower() == ".csv":
            write_csv(self.to_frame(), path)
        else:
            write_workbook(self.tables(), path, [self.headline, *self.notes, f"cbmlab result, format {RESULT_FORMAT}"])

    def __str__(self) -> str:
        from cbmlab.output.screen import as_text

        notes = list(map(self.terms.measures_in_words, self.notes))
        return "\n\n".join([as_text(self.brief().fitted(notes)), *notes])

    def _repr_mimebundle_(self, **_: object) -> dict[str, str]:
        return {"text/plain": str(self)}  # in place of the fields, which IPython would list

    def _repr_html_(self) -> str:
        tables = {_titled(title, table): table for title, table in self._printed_tables().items() if len(table)}
        whole = [in_full(table.head(_MOST_IN_A_NOTEBOOK), title) for title, table in tables.items()]
        folded = ["<details><summary>All the tables</summary>", *(table.to_html() for table in whole), "</details>"]
        # The classes keep a notebook from typesetting a name such as $x^2$.
        start = '<div class="tex2jax_ignore mathjax_ignore">'
        notes = (paragraph(self.terms.measures_in_words(note)) for note in self.notes)
        return "\n".join([start, self.brief().fitted().to_html(), *notes, *folded, "</div>"])


def _titled(title: str, table: "pd.DataFrame") -> str:
    cut = f": the first {_MOST_IN_A_NOTEBOOK} of {len(table):,} rows" * (len(table) > _MOST_IN_A_NOTEBOOK)
    return sentence(title) + cut


def to_json(result: Result) -> str:
    """Return one strict JSON object."""
    return json.dumps(result.to_dict(), indent=2, allow_nan=False)


def _plain(value: Any) -> Any:
    if isinstance(value, Estimate):
        return _plain(value.to_dict())
    if isinstance(value, Mapping):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if hasattr(value, "tolist"):
        return _plain(value.tolist())
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value if isinstance(value, str | int | float | None) else str(value)
