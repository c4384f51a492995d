"""A workbook as a whole model: a sheet of assets, a sheet of types, and perhaps one of the model's other keys."""

import datetime
import re
from collections import Counter
from pathlib import Path
from typing import Any

import numpy as np

from analytic.errors import InputError
from cbmlab.files.models.documents import FORMAT, Document
from cbmlab.files.models.register.quantities import time_unit_in
from cbmlab.files.models.register.recipes import with_value
from cbmlab.files.models.register.rows import date_of, is_number, literal
from cbmlab.files.models.table_files import RegisterFile, Sheet
from cbmlab.files.models.table_keys import advising_keys
from cbmlab.files.tables import Table
from cbmlab.files.tables.cells import key
from cbmlab.files.toml_text import MAX_NESTING
from sim.model.spec import dotted

_TITLES = {
    "assets": ("assets", "register", "assetregister", "equipment"),
    "types": ("types", "assettypes", "equipmenttypes"),
    "model": ("model", "settings"),
}
_TEXTS = ("title", "description", "time_unit", "currency", "register")
USUAL_GOAL = {
    "minimize": "cost_rate",
    "interval": {"each": "tag", "low": "$interval / 10", "high": "$interval * 10", "log": True},
}


def workbook_document(path: Path) -> tuple[Document, list[str]] | None:
    """Return the model file that a workbook amounts to, with notes; or None if it has no sheet of types."""
    titles = _titles(path)
    sheets = _roles(titles)
    if sheets["types"] is None:
        return None
    if sheets["assets"] is None:
        raise InputError(f'{path}: has no sheet "assets" beside "{sheets["types"]}"; give the register that name.')
    register = {"file": path.name, "sheet": sheets["assets"], "types": {"sheet": sheets["types"]}}
    document, notes = {"format": FORMAT, "title": path.stem, "register": register}, []
    if sheets["model"] is not None:
        document = _with_settings(document, _open(path, sheets["model"]))
    if others := [f'"{title}"' for title in titles if title not in sheets.values() and key(title) != "about"]:
        notes.append(f"{path}: not read, of its sheets: {', '.join(others)}.")
    if "time_unit" not in document:
        document["time_unit"] = unit = _usual_unit(_open(path, sheets["types"]))
        notes.append(
            f'{path}: times and rates count in {unit}s, as the types\' lives do; a sheet "model" can set time_unit.'
        )
    return document, notes


def with_sheets(source: RegisterFile, folder: Path, has_types: bool) -> RegisterFile:
    """Name the sheets that a model file leaves open, where the workbook's own names leave no doubt."""
    titles = _titles(folder / source.file) if source.file else []
    sheets = _roles(titles)
    if source.sheet is None and (sheets["assets"] or len(titles) == 1):
        source = source.replace(sheet=sheets["assets"] or titles[0])
    if sheets["types"] and source.types is None and not has_types:
        source = source.replace(types=Sheet(sheet=sheets["types"]))
    return source


def _roles(titles: list[str]) -> dict[str, str | None]:
    return {role: next((title for title in titles if key(title) in names), None) for role, names in _TITLES.items()}


def _titles(path: Path) -> list[str]:
    import zipfile
    from html import unescape

    try:
        with zipfile.ZipFile(path) as archive, archive.open("xl/workbook.xml") as contents:
            text = contents.read(2**22).decode("utf-8", "replace")
    except Exception:  # whatever it is, it is no workbook of a model
        return []
    return [unescape(title) for title in re.findall(r'<(?:\w+:)?sheet\b[^>]*?\sname="([^"]*)"', text)]


def _open(path: Path, sheet: str) -> Table:
    with advising_keys("register"):
        table: Table = Sheet(file=path.name, sheet=sheet).open(path.parent)
    return table


def _usual_unit(types: Table) -> str:
    lives = [column for column in types.columns if re.search(r"life|mt[bt]f|scale|eta", column, re.IGNORECASE)]
    units = Counter(filter(None, map(time_unit_in, lives)))
    if len(units) != 1:
        raise InputError(
            f'{types.source}: its lives do not name one unit of time; head them as in "Mean life (years)", or add a '
            'sheet "model" with the columns key and value, and a row for time_unit.'
        )
    return next(iter(units))


def _with_settings(document: Document, table: Table) -> Document:
    """Add the rows of a sheet with the columns key and value: the lines of a model file, with dotted keys."""
    name, value = table.find("key") or table.find("setting"), table.find("value")
    if name is None or value is None:
        raise InputError(f'{table.source}: needs the headers "key" and "value", above rows such as time_unit, hour.')
    seen = set[str]()
    for row, (written, text) in enumerate(zip(table.text(name), table.text(value), strict=True)):
        if not written or not text:
            table.refuse(row, value if written else name, "; fill it in, or remove the row")
        head, *rest = (step.strip() for step in written.split("."))
        place = (head.lower().replace(" ", "_"), *rest)
        if len(place) > MAX_NESTING:
            table.refuse(row, name, f"; a key may have {MAX_NESTING} parts at most")
        if dotted(place) in seen or place[0] in ("include", "format", "kind"):
            table.refuse(
                row, name, "; an earlier row has it" if dotted(place) in seen else "; only a model file has that"
            )
        seen.add(dotted(place))
        try:
            document = with_value(document, place, _setting(table.take(np.array([row])), value, text, place))
        except LookupError:
            table.refuse(row, name, "; an earlier row gives a single value in place of that table")
    return document


def _setting(row: Table, column: str, text: str, place: tuple[str, ...]) -> Any:
    if place == ("start",) and re.fullmatch(r"\d{4}", text):
        return datetime.date(int(text), 1, 1)
    if place == ("start",) or (place[-1] == "first" and row.holds_dates(column)):
        return date_of(float(row.dates(column)[0]))
    if place[0] in _TEXTS or not is_number(text):
        return literal(text) if place[0] == "register" or place[0] not in _TEXTS else text
    if re.search(r"[^\d.,'’ ]$", text) and "inf" not in text.lower():
        row.refuse(0, column, "; write a plain number, in the model's units")
    number = float(row.numbers(column, np.inf)[0])
    return int(number) if number.is_integer() and abs(number) < 2**53 else number
