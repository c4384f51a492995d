"""A table whose columns are found by name and read by type, with errors that name the line."""

import dataclasses
import re
from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from functools import cached_property
from typing import NoReturn

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analytic.distributions import Floats
from analytic.errors import InputError
from cbmlab.files.tables import dates, numbers
from cbmlab.files.tables.cells import MISSING, CellError, key, parse_status, tidy, word
from cbmlab.files.tables.doubts import DoubtError, ImpossibleRowsError, Reading
from cbmlab.files.tables.names import words_of, yes_means_failed
from cbmlab.files.tables.rows import SAMPLE_ROWS, Cells
from sim.model.spec import show, suggest

Mask = NDArray[np.bool_]
_LINES_SHOWN = 5


@dataclasses.dataclass(frozen=True, eq=False)
class Table:
    """Named columns of cells. Names match in any letter case, with or without spaces and a bracketed unit."""

    source: str
    columns: tuple[str, ...]
    cells: tuple[Cells, ...]
    lines: NDArray[np.intp]
    notes: list[str]  # what was skipped, dropped or suspect; shared with the tables made from this one
    separator: str = ","
    decimal: str | None = None
    date_order: str | None = None
    row_word: str = "line"
    reading: Reading = dataclasses.field(default_factory=Reading)
    selectors: tuple[str, ...] = ()  # the columns by which these rows were picked
    whole: "Table | None" = None  # the table that they were picked from, which may settle what they leave open

    def __len__(self) -> int:
        return len(self.lines)

    def find(self, name: str) -> str | None:
        """Return the column that a name stands for, or None."""
        for form in (str, key, _key_without_unit):
            found = [column for column in self.columns if form(column) == (name if form is str else key(name))]
            if len(found) > 1:
                raise InputError(f'{self.source}: has {len(found)} columns named "{name}"; rename all but one.')
            if found:
                return found[0]
        return None

    def column(self, name: str) -> str:
        """Return the column that a name stands for, which must exist."""
        found = self.find(name)
        if found is None:
            raise InputError(f'{self.source}: has no column "{name}". {suggest(name, self.columns)}')
        return found

    def text(self, name: str) -> Cells:
        """Return a column as trimmed text."""
        codes, texts = self._spellings(name)
        return np.array(texts, dtype=object)[codes]

    def labels(self, name: str) -> Cells:
        """Return a column of names in the form in which they compare equal: lower case, and 7.0 as 7."""
        codes, texts = self._spellings(name)
        return np.array([_label(text) for text in texts], dtype=object)[codes]

    def codes(self, name: str) -> NDArray[np.intp]:
        """Return a number for each row's label, counted from zero in order of appearance."""
        codes, texts = self._spellings(name)
        return pd.factorize(np.array([_label(text) for text in texts], dtype=object))[0][codes]

    def missing(self, name: str) -> Mask:
        """Return where a column is empty, or says so with a word such as n/a."""
        if (plain := self._plain_numbers(name)) is not None:
            return np.isnan(plain)
        codes, texts = self._spellings(name)
        return np.array([text.lower() in MISSING for text in texts], dtype=bool)[codes]

    def among(self, name: str, labels: Iterable[str]) -> Mask:
        """Return where a column holds one of some labels, in any letter case."""
        codes, texts = self._spellings(name)
        wanted = {word(label) for label in labels}
        return np.array([word(text) in wanted for text in texts], dtype=bool)[codes]

    def numbers(self, name: str, blank: float | None = None) -> Floats:
        """Return a column of numbers. An empty cell is an error unless `blank` stands in for it."""
        values = self._plain_numbers(name)
        if values is None or self._may_be_grouped(name):
            values = self._parsed(name, lambda texts: self._parse_numbers(name, texts))
        if blank != np.inf:
            self.possible(~np.isinf(values), name, "it must be a finite number")
        return self._filled(name, values, blank)

    def status(self, name: str, failed: Iterable[str] = ()) -> Mask:
        """Return where a column says that the unit failed: by the usual words, or else by those in `failed`.

        Under a name such as "in service", yes means that it did not.
        """
        labels, working = tuple(failed), yes_means_failed(self.column(name)) is False
        return self._filled(name, self._parsed(name, lambda texts: parse_status(texts, labels, working)), None) > 0

    def dates(self, name: str, blank: float | None = None) -> Floats:
        """Return a column of dates as days since 1 January 1970. A year or month alone stands for its middle."""
        days = self._parsed(name, lambda texts: self._parse_dates(name, texts))
        self.possible(~dates.stand_ins(days), name, "programs write that where they have no date; give the true one")
        return self._filled(name, days, blank)

    def holds_years(self, name: str) -> bool:
        """Whether a column is named as a year or a date, and holds years of the calendar rather than ages."""
        if not words_of(self.column(name)) & {"year", "years", "yr", "date", "installed", "built", "commissioned"}:
            return False
        sample = self._sample(name)
        return 2 * sum(dates.is_year(text.partition(".")[0]) for text in sample) > len(sample)

    def holds_dates(self, name: str) -> bool:
        """Whether a column is written as dates, or is named as one and holds a spreadsheet's serial numbers."""
        sample = self._sample(name)
        serial = re.compile(r"\d{5}([.,]\d+)?|\d{8}" if "date" in key(self.column(name)) else "(?!)")
        return 2 * sum(dates.looks_like_date(text) or bool(serial.fullmatch(text)) for text in sample) > len(sample)

    def duplicated(self) -> Mask:
        """Return the rows that repeat an earlier one in every column."""
        return pd.DataFrame(dict(enumerate(self.cells))).duplicated().to_numpy()

    def require(self, good: Mask, name: str, requirement: str) -> None:
        """Refuse the first row that is not `good`, with a clause such as "it must be positive"."""
        if not good.all():
            others = int((~good).sum()) - 1
            self.refuse(int(good.argmin()), name, f"; {requirement}" + (f" ({others:,} more like it)" * (others > 0)))

    def possible(self, good: Mask, name: str, requirement: str) -> None:
        """Refuse like `require`, where the rows at fault cannot be true and so may be left out on request."""
        try:
            self.require(good, name, requirement)
        except InputError as error:
            raise self._impossible(error, ~good, f"{self.column(name)}: {requirement}") from None

    def refuse(self, row: int, name: str, complaint: str) -> NoReturn:
        """Raise an error that names a cell's file, line, column and value, and goes on with `complaint`."""
        text = tidy(self._cells(name)[row])
        place = f"{self.source}: {self.row_word} {self.lines[row]}: {self.column(name)}"
        raise InputError(f"{place} is {show(text) if text else 'empty'}{complaint}.")

    def flag(self, rows: Mask, finding: str) -> None:
        """Count some rows in the notes, with a phrase such as "with a negative cost, kept"."""
        if count := int(rows.sum()):
            self.note(f"{count:,} row{'s' * (count > 1)} {finding} ({self.name_lines(rows)}).")

    def name_lines(self, rows: Mask) -> str:
        """Return where the first few of some rows stand, as in "lines 4, 9"."""
        lines = self.lines[rows]
        shown = ", ".join(map(str, lines[:_LINES_SHOWN])) + ", ..." * (len(lines) > _LINES_SHOWN)
        return f"{self.row_word}{'s' * (len(lines) > 1)} {shown}"

    def note(self, sentence: str) -> None:
        """Add a sentence about this table to the notes, once."""
        if (note := f"{self.source}: {sentence}") not in self.notes:
            self.notes.append(note)

    def drop(self, rows: Mask, reason: str) -> "Table":
        """Return the table without some rows, counting them in the notes with a phrase such as "with no time"."""
        self.flag(rows, f"{reason} left out")
        if rows.all():
            raise InputError(f"{self.source}: has only rows {reason}, so nothing is left; check the columns.")
        return self.take(~rows) if rows.any() else self

    def take(self, rows: Mask | NDArray[np.intp]) -> "Table":
        """Return some rows, in the order given, without a note."""
        return dataclasses.replace(self, cells=tuple(cells[rows] for cells in self.cells), lines=self.lines[rows])

    def to_frame(self) -> pd.DataFrame:
        """Return the cells as they were written, indexed by line."""
        frame = pd.DataFrame(dict(enumerate(self.cells)), index=pd.Index(self.lines, name=self.row_word))
        return frame.set_axis(list(self.columns), axis="columns")

    def _impossible(self, error: InputError, rows: Mask, reason: str) -> ImpossibleRowsError:
        fault = re.split(r"; |, so ", reason)[0]  # without the remedy
        return ImpossibleRowsError(str(error), self.source, tuple(self.lines[rows].tolist()), fault)

    def _cells(self, name: str) -> Cells:
        return self.cells[self.columns.index(self.column(name))]

    def _sample(self, name: str) -> list[str]:
        """Return some filled cells, however few rows have one. A group with none is judged by the other rows."""
        cells = self._cells(name)
        for part in (cells[:SAMPLE_ROWS], None):
            texts = map(tidy, pd.unique(cells)[:SAMPLE_ROWS] if part is None else part)
            if filled := [text for text in texts if text.lower() not in MISSING]:
                return filled
        return self.whole._sample(name) if self.whole else []

    def _spellings(self, name: str) -> tuple[NDArray[np.intp], list[str]]:
        """Return the distinct cells, so that each is parsed once, and which of them each row holds."""
        codes, distinct = pd.factorize(self._cells(name), use_na_sentinel=False)
        return codes, [tidy(cell) for cell in distinct]

    def _plain_numbers(self, name: str) -> Floats | None:
        """Return a column that needs no interpreting, the quick way."""
        if name not in self._converted:
            self._converted[name] = _as_floats(self._cells(name))
        return None if (values := self._converted[name]) is None else values.copy()

    @cached_property
    def _converted(self) -> dict[str, Floats | None]:
        return {}

    def _may_be_grouped(self, name: str) -> bool:
        cells = self._cells(name)
        if cells.dtype != object or self.decimal == ".":
            return False
        return self.decimal == "," or "." not in numbers.decimal_marks(map(tidy, cells[:SAMPLE_ROWS]))

    def _parsed(self, name: str, parse: Callable[[list[str]], Floats]) -> Floats:
        codes, texts = self._spellings(name)
        present = np.array([text.lower() not in MISSING for text in texts], dtype=bool)
        values = np.full(len(texts), np.nan)
        try:
            values[present] = parse([text for text, there in zip(texts, present, strict=True) if there])
        except CellError as error:
            try:
                self.refuse(int((codes == texts.index(error.text)).argmax()), name, f", {error}")
            except InputError as refusal:
                if not (unreadable := set(error.unreadable)):
                    raise DoubtError(str(refusal)) from None
                rows = np.array([text in unreadable for text in texts], dtype=bool)[codes]
                raise self._impossible(refusal, rows, str(error).replace("which", self.column(name), 1)) from None
        return values[codes]

    def _filled(self, name: str, values: Floats, blank: float | None) -> Floats:
        if blank is None:
            self.require(~np.isnan(values), name, "fill it in, or remove the row")
            return values
        return np.where(np.isnan(values), blank, values)

    def _parse_dates(self, name: str, texts: list[str]) -> Floats:
        if rough := next(filter(dates.is_rough, texts), None):
            period = "year" if dates.is_year(rough) else "month"
            self.note(f"where {self.column(name)} gives only a {period}, the middle of that {period} is taken.")
        try:
            return dates.parse_dates(texts, self.date_order)
        except CellError as error:
            if error.unreadable or not (others := self._spellings_elsewhere(name)):
                raise
            with suppress(CellError):
                return dates.parse_dates([*texts, *others], self.date_order)[: len(texts)]
            raise

    def _spellings_elsewhere(self, name: str) -> list[str]:
        return [text for text in self.whole._spellings(name)[1] if text.lower() not in MISSING] if self.whole else []

    def _parse_numbers(self, name: str, texts: list[str]) -> Floats:
        bare, unit = numbers.undress(texts)
        decimal = self.decimal or self._decimal_mark(name, dict(zip(bare, texts, strict=True)))
        values = numbers.parse_numbers(texts, bare, decimal)
        if unit:
            self.note(f'{self.column(name)} was read without the "{unit}" beside its numbers.')
        return values

    def _decimal_mark(self, name: str, written: Mapping[str, str]) -> str:
        """Settle the mark by the column's own numbers, then by the other columns, then by the separator."""
        own, doubtful = numbers.decimal_marks(written), numbers.first_doubtful(written)
        if own or doubtful is None:
            return next(iter(own), ".")
        sample = (tidy(cell) for cells in (self.whole or self).cells for cell in cells[:SAMPLE_ROWS])
        others = numbers.decimal_marks(self._spellings_elsewhere(name)) or numbers.decimal_marks(sample)
        if len(others) == 1:
            return next(iter(others))
        if self.separator == ";" or (self.separator != "," and "," in doubtful):
            remedy = "give --decimal point or --decimal comma"
            raise CellError(written[doubtful], f"where the mark may stand before decimals or thousands; {remedy}")
        if "," in doubtful or self.separator != ",":
            self.note(f"{doubtful} was read as {doubtful.replace(',', '')}; if it is not, give --decimal comma.")
        return "."


def _as_floats(cells: Cells) -> Floats | None:
    if cells.dtype != object:
        return cells.astype(float)
    with suppress(ValueError):
        for part in (cells[:SAMPLE_ROWS], cells):  # text is found out quickly
            values = np.where(part == "", "nan", part).astype(float)
        return None if "_" in "".join(cells) else values
    return None


def _label(text: str) -> str:
    return text[:-2] if text[-2:] in (".0", ",0") and text[:-2].isdigit() else text.casefold().removesuffix(".")


def _key_without_unit(column: str) -> str:
    return key(re.sub(r"\s*[(\[].*[)\]]$", "", column))
