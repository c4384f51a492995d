"""From the tables of a register to a recipe for each tag."""

import datetime
import os
import re
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np

from analytic.errors import InputError
from cbmlab.files.models.register.columns import MEAN, Meaning, Place, find_meanings
from cbmlab.files.models.register.leftovers import require_nothing_passed_over
from cbmlab.files.models.register.quantities import Units
from cbmlab.files.models.register.recipes import Recipe
from cbmlab.files.models.register.rows import Cell, Row, read_rows
from cbmlab.files.models.table_files import RegisterFile, Sheet
from cbmlab.files.models.table_keys import advising_keys, in_keys
from cbmlab.files.tables import Table
from cbmlab.files.tables.cells import key
from sim.model.spec import Spec, show, suggest
from sim.model.tags import Tag

_LONGEST_NAME = 200
_NAMES = (("tag",), ("type",), ("parent",))
_AGES = (("age",), ("renewed",), ("installed",))


@dataclass(frozen=True)
class Vocabulary:
    """How one kind of model reads a register."""

    kind: str
    spec: type[Spec]  # of a component
    plain: Mapping[str, Meaning]
    fill_in: Callable[[Recipe, Row], list[str]]
    most: int  # rows
    numbered: Callable[[str], Meaning | None] | None = None  # recognises further columns
    remarks: Callable[[Table, Mapping[str, Meaning]], None] | None = None  # makes notes in place of the usual ones


@dataclass
class Reader:
    """Reads the tables of one model."""

    vocabulary: Vocabulary
    folder: Path
    parameters: Collection[str]
    time_unit: str
    start: datetime.date | None = None
    currency: str | None = None
    notes: list[str] = field(default_factory=list)

    def recipes(
        self, source: RegisterFile, types: Mapping[str, Any], key_of: str = "register", frame: Any = None
    ) -> list[Recipe]:
        """Return a recipe for each row. `types` holds the tables of the model's components."""
        listed = self._types(source, f"{key_of}.types") if source.types else {}
        names = {name: name for name in types} | {name: _find(name, types) or name for name in listed}
        listed = {names[name]: row for name, row in listed.items()}
        known = list(dict.fromkeys(names.values()))
        with advising_keys(key_of):
            table, rows = self._read(source, key_of, "tag", frame, needs_type=bool(known))
        found: dict[str, str] = {}
        parents: dict[str, str] = {}
        recipes, granted = [], dict[str, list[int]]()
        for index, row in enumerate(rows):
            tag, named, parent = (row.pop(place, None) for place in _NAMES)
            assert tag is not None
            if named and named.value not in found:
                found[named.value] = _find(named.value, known) or (_unknown(named, known) if known else named.value)
            kind = found[named.value] if named else None
            # Parents that differ only in letter case are one.
            labels = Tag(type=kind, parent=parent and parents.setdefault(parent.value.casefold(), parent.value))
            recipe = Recipe(tag.value, labels, tag.where, _table_of(kind, types), kind in types)
            for phrase in self.vocabulary.fill_in(recipe, _merged(listed.get(kind or "", {}), row)):
                granted.setdefault(phrase, []).append(index)
            recipes.append(recipe)
        for phrase, indices in granted.items():
            table.flag(np.isin(np.arange(len(table)), indices), phrase)
        self._take_notes(table, source, key_of)
        return recipes

    def _take_notes(self, table: Table, sheet: Sheet, key_of: str) -> None:
        """Notes are passed on with a result, so they name a file without its folder."""
        folder = f"{(self.folder / (sheet.file or '')).parent}{os.sep}"
        self.notes += [in_keys(note.removeprefix(folder), key_of) for note in table.notes]

    def _types(self, register: RegisterFile, key_of: str) -> dict[str, Row]:
        assert register.types is not None
        if not register.types.given("file", "sheet"):
            raise InputError(f'{key_of} names no table; give its file or its sheet, as in {{ sheet = "types" }}.')
        shared = ("file", "time_unit", "decimal", "date_order", "encoding")
        sheet = register.types.replace(**{k: getattr(register, k) for k in shared if not register.types.given(k)})
        with advising_keys(key_of):
            table, rows = self._read(sheet, key_of, "type")
        self._take_notes(table, sheet, key_of)
        return {row.pop(("type",)).value: row for row in rows}

    def _read(
        self, sheet: Sheet, key_of: str, named_by: str, frame: Any = None, needs_type: bool = False
    ) -> tuple[Table, list[Row]]:
        table, words = sheet.open(self.folder, frame), self.vocabulary
        if len(table) > words.most:
            raise InputError(f"{table.source}: has {len(table):,} rows; the limit is {words.most:,} components.")
        plain = dict(words.plain)
        if named_by == "type":
            plain["type"] = replace(plain["type"], spellings=f"{plain['type'].spellings} | name")
            del plain["tag"], plain["parent"]
        if words.numbered:
            plain |= {column: meaning for column in table.columns if (meaning := words.numbered(column))}
        meanings = find_meanings(table, sheet, plain, words.spec, self.parameters, key_of)
        columns = {meaning.place: column for column, meaning in meanings.items()}
        for role in [named_by] + ["type"] * needs_type:
            if (role,) not in columns:
                name = next(name for name, meaning in plain.items() if meaning.place == (role,))
                raise InputError(
                    f'{table.source}: has no column for the {name}; head one "{name}", or name it with '
                    f'{key_of}.columns.{name} = "...". The columns are: {", ".join(table.columns[:25])}.'
                )
            empty = table.text(columns[role,]) == "" if role == "tag" else table.missing(columns[role,])
            table.require(~empty, columns[role,], f"every row needs a {role}")
        if named_by == "tag" and not words.remarks:
            require_nothing_passed_over(table, {*meanings, *map(table.column, sheet.ignore)}, columns, key_of)
        rows, reading = read_rows(
            table, meanings, Units(self.time_unit, self.currency, sheet.time_unit, key_of), self.start
        )
        _check_names(rows, named_by, any_case=words.remarks is None)
        if words.remarks:
            words.remarks(table, meanings)
        else:
            table.note(reading)
            _settle_ages(table, rows, named_by == "tag" and not columns.keys().isdisjoint(_AGES))
            if named_by == "tag" and columns.keys().isdisjoint([*_AGES, ("today", "age")]):
                table.note("no column gives an age or a date of installation, so the assets start new.")
        return table, rows


def _settle_ages(table: Table, rows: list[Row], expected: bool) -> None:
    """Keep one age for each row: the one that is stated, or else the time since the later of its dates."""
    ages = [[row.pop(place, None) for place in _AGES] for row in rows]
    outdated = np.array([bool(age and renewed and age.value > renewed.value) for age, renewed, _ in ages])
    table.flag(outdated, "with an age that goes back beyond the last renewal; the time since then counts")
    ages = [[None, *cells[1:]] if is_outdated else cells for cells, is_outdated in zip(ages, outdated, strict=True)]
    for row, (stated, *dated) in zip(rows, ages, strict=True):
        if age := stated or min(filter(None, dated), key=lambda cell: cell.value, default=None):
            row["age",] = age
    table.flag(np.array([bool(age and any(dated)) for age, *dated in ages]), "with an age and a date; the age counts")
    if expected:
        table.flag(np.array([not any(cells) for cells in ages]), "with no age or date, taken as new")


def _check_names(rows: list[Row], named_by: str, any_case: bool) -> None:
    earlier: dict[str, Cell] = {}
    for row in rows:
        for cell in filter(None, map(row.get, _NAMES)):
            if len(cell.value) > _LONGEST_NAME or not cell.value.isprintable():
                cell.refuse(f"; a name must be printable text of {_LONGEST_NAME} characters at most")
        cell = row[named_by,]
        if (first := earlier.setdefault(cell.value.casefold() if any_case else cell.value, cell)) is not cell:
            line = f"{cell.table.row_word} {cell.table.lines[first.row]}"
            cell.refuse(f"; an earlier row has it ({line}), so rename one or remove it")


def _find(name: str, known: Collection[str]) -> str | None:
    """Return the type that a name stands for, however it is cased or spaced."""
    alike = [name] if name in known else [each for each in known if _loosely(each) == _loosely(name)]
    return alike[0] if len(alike) == 1 else None


def _loosely(name: str) -> str:
    """Drop case and punctuation, except from figures: "pump 1.5" is not "pump 15"."""
    return "_".join(map(key, re.split(r"(?<=\d)[\W_]+(?=\d)", name)))


def _unknown(cell: Cell, known: Collection[str]) -> str:
    cell.refuse(f", which is not a type of the model. {suggest(cell.value, known).removesuffix('.')}")


def _table_of(kind: str | None, types: Mapping[str, Any]) -> dict[str, Any]:
    table = _as_table(types.get(kind or "", {}))
    if not isinstance(table, dict):
        raise InputError(f"components.{kind} is {show(table)}; it must be a table.")
    if table.get("count", 1) != 1:
        raise InputError(f"components.{kind}.count is {show(table['count'])}, but each row is one asset; remove it.")
    return table


def _as_table(item: Any) -> Any:
    """Return a part of a model that was built in Python as the table that a file would hold."""
    if isinstance(item, Spec):
        return {name: _as_table(getattr(item, name)) for name in item.model_fields_set}
    return item


def _merged(of_type: Row, own: Row) -> Row:
    """Return a type's cells under a row's. A law of another family keeps nothing of the type's."""
    for row in (of_type, own):
        for at, mean in row.items():
            if at[-1] == MEAN and (other := _size_of(at[:-1], row)):
                mean.refuse(f', but "{other.column}" gives the {at[-2]} too; keep one')
    of_type = {at: cell for at, cell in of_type.items() if at[-1] != MEAN or not _size_of(at[:-1], own)}
    laws = [at[:-1] for at, cell in own.items() if at[-1] == "distribution" and at in of_type]
    laws = [law for law in laws if own[*law, "distribution"].value != of_type[*law, "distribution"].value]
    return {at: cell for at, cell in of_type.items() if at[:-1] not in laws} | own


def _size_of(law: Place, row: Row) -> Cell | None:
    """Return a cell that, like a mean, says how long a law's times are."""
    sizes = [(*law, name) for name in ("scale", "mean", "rate", "log_mean", "value", "values", "low", "high")]
    return next(filter(None, map(row.get, [law, *sizes])), None)


def register_file(named: object, key_of: str) -> tuple[RegisterFile, Any]:
    """Return what a model says of its table, and the data frame if it gives one in place of a file."""
    import pandas as pd

    options = dict(named) if isinstance(named, Mapping) else {"file": named}
    frame = options.pop("file") if isinstance(options.get("file"), pd.DataFrame) else None
    if isinstance(options.get("file"), Path):
        options["file"] = str(options["file"])
    if not isinstance(named, Mapping) and frame is None and not isinstance(options["file"], str):
        raise InputError(f"{key_of} is {show(named)}; give a file's name, or a table with the key file.")
    source = RegisterFile.read(options, place=key_of)
    if source.file is None and frame is None:
        raise InputError(f"{key_of}.file is missing; name a CSV or Excel file.")
    return source, frame
