"""What every result can do: become a table or strict JSON, show itself, and be saved."""

import html
import json
import math
import os
from abc import ABC, abstractmethod
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cbmlab.files.safe_io import write_text
from cbmlab.output.export import check_destination, write_csv, write_workbook
from cbmlab.output.frames import readable
from cbmlab.output.roll_ups import OF_EACH_TAG
from sim.estimating.estimate import Estimate

if TYPE_CHECKING:
    import pandas as pd

RESULT_FORMAT = 1


class Result(ABC):
    """The base of the frozen results. Subclasses are frozen dataclasses."""

    notes: tuple[str, ...] = ()  # what the reader should know before trusting the figures

    def __post_init__(self) -> None:
        # A result that is built from others would repeat the notes that they share.
        object.__setattr__(self, "notes", tuple(dict.fromkeys(self.notes)))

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

    def shown_tables(self) -> "dict[str, pd.DataFrame]":
        """Return the tables that are printed. Of a register they are the sums, and each tag is left to a saved file."""
        tables = self.tables()
        hidden = OF_EACH_TAG if "by type" in tables else ()
        return {title: table for title, table in tables.items() if len(table) and title not in hidden}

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
        tables = [readable(table).to_string(index=False) for table in self.shown_tables().values()]
        return "\n\n".join([self.headline, *tables, *self.notes])

    def _repr_html_(self) -> str:
        tables = [readable(table).to_html(index=False, border=0) for table in self.shown_tables().values()]
        headline, *notes = (f"<p>{html.escape(text)}</p>" for text in (self.headline, *self.notes))
        # The classes keep a notebook from typesetting a name such as $x^2$.
        start = '<div class="tex2jax_ignore mathjax_ignore">'
        return "\n".join([start, headline.replace("\n", "<br>"), *tables, *notes, "</div>"])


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
