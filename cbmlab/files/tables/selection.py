"""Some of a table's rows: those that meet conditions, or those of each group."""

import dataclasses
import operator
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from analytic.errors import InputError
from cbmlab.files.tables.cells import STATUS_WORDS, key, tidy
from cbmlab.files.tables.contents import labels_in
from cbmlab.files.tables.doubts import Reading
from cbmlab.files.tables.names import words_of, yes_means_failed
from cbmlab.files.tables.table import Mask, Table
from sim.model.spec import show, suggest

Conditions = str | Sequence[str] | Mapping[str, Any]

MAX_GROUPS = 200
_CONDITION = re.compile(r"(.+?)\s*(!=|<=|>=|==?|<|>)\s*(.*)", re.DOTALL)
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def select(table: Table, where: Conditions) -> Table:
    """Return the rows that meet every condition, such as "site=north,south", "type!=spare" or "year>=2015"."""
    kept, columns, texts = np.ones(len(table), dtype=bool), [], []
    for name, sign, values in _conditions(where):
        columns.append(column := table.column(name))
        texts.append(f"{column}{sign}{','.join(values)}")
        if sign in _ORDERS:
            kept &= _compared(table, column, sign, values[0])
        else:
            kept &= _matching(table, column, values) ^ (sign == "!=")
    if not kept.any():
        raise InputError(f"{table.source}: no row has {' and '.join(texts)}; change --where.")
    table.note(f"--where {' and '.join(texts)} keeps {kept.sum():,} of the {len(table):,} rows.")
    part = table.take(kept)
    return _part(table, part, [name for name in columns if len(labels_in(part, name)) == 1])


def groups(table: Table, name: str) -> Iterator[tuple[str, Table]]:
    """Yield each value of a column, as first written, with its rows. Each group has notes of its own."""
    column = table.column(name)
    named = table.drop(table.missing(column), f"with no {column}")
    codes, texts = named.codes(column), named.text(column)
    if codes.max() >= MAX_GROUPS:
        raise InputError(f"{table.source}: {column} has {codes.max() + 1:,} values, and --by takes up to {MAX_GROUPS}.")
    names = texts[np.unique(codes, return_index=True)[1]]
    if alike := [name for name in names if sum(key(name) == key(other) for other in names) > 1]:
        table.note(f"{', '.join(alike)} are fitted apart, though spelt nearly alike.")
    for code in range(codes.max() + 1):
        part = dataclasses.replace(named.take(codes == code), notes=[], reading=Reading())
        yield names[code].removesuffix(".") or names[code], _part(table, part, [column], always=True)


def _part(table: Table, part: Table, selectors: list[str], always: bool = False) -> Table:
    """A column that picked the rows is not guessed to play a part, unless it says which of them failed."""
    spent = [name for name in selectors if always or not _is_status(table, name)]
    return dataclasses.replace(part, selectors=(*table.selectors, *spent), whole=table.whole or table)


def _is_status(table: Table, column: str) -> bool:
    labels = labels_in(table, column)
    named = yes_means_failed(column) is not None or "status" in words_of(column) or "cens" in column.lower()
    return any(named or len(label) > 5 or label == "f" for label in labels & STATUS_WORDS)


def _conditions(where: Conditions) -> Iterator[tuple[str, str, list[str]]]:
    if isinstance(where, Mapping):
        for name, given in where.items():
            yield str(name), "=", [tidy(each) for each in (given if isinstance(given, list | tuple | set) else [given])]
        return
    for text in where if isinstance(where, list | tuple) else [where]:
        if not isinstance(text, str) or not (parts := _CONDITION.fullmatch(text.strip())):
            raise InputError(f"--where is {show(text)}; write COLUMN=VALUE, or use !=, <, <=, > or >=.")
        yield parts[1], parts[2].replace("==", "="), [tidy(parts[3])]


def _matching(table: Table, column: str, values: list[str]) -> Mask:
    """Match whole names, since "A-1" and "A1" may be two types; and numbers by value. Commas part several."""
    labels, found = table.labels(column), np.zeros(len(table), dtype=bool)

    def rows_of(value: str) -> Mask:
        exact: Mask = labels == value.casefold().removesuffix(".") if value else table.missing(column)
        return exact if exact.any() or not value else table.among(column, [value])

    for whole in values:
        for value in [whole] if (labels == whole.casefold()).any() else map(str.strip, whole.split(",")):
            if not (rows := rows_of(value)).any() and value:
                hint = suggest(value, sorted(set(table.text(column)) - {""}))
                raise InputError(f'{table.source}: --where names "{value}", but no row has that {column}. {hint}')
            found |= rows
    return found


def _compared(table: Table, column: str, sign: str, value: str) -> Mask:
    cell = Table("--where", (column,), (np.array([value], dtype=object),), np.array([1]), [], decimal=".")
    cell, dated = dataclasses.replace(cell, date_order=table.date_order), table.holds_dates(column)
    try:
        if dated and not cell.holds_dates(column):
            raise InputError("a year alone would stand for its middle")
        limit = (cell.dates if dated else cell.numbers)(column)[0]
    except InputError:
        wanted = "a date, as 2020-04-03" if dated else "a number"
        raise InputError(f'--where compares {column} with "{value}"; write {wanted}.') from None
    # A day is compared as a whole, whatever the hour of the row.
    values = table.dates(column, blank=np.nan) if dated else table.numbers(column, blank=np.nan)
    meets: Mask = _ORDERS[sign](np.floor(values) if dated and limit % 1 == 0 else values, limit)
    return meets
