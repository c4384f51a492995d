"""Which column tells units apart, in a table that has several rows for each."""

import dataclasses
import re
import shlex

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analytic.distributions import Floats
from cbmlab.files.tables.cells import key
from cbmlab.files.tables.contents import distinct, holds_measurements, labels_in, numbers_in
from cbmlab.files.tables.header import is_units
from cbmlab.files.tables.names import words_of
from cbmlab.files.tables.roles import Roles
from cbmlab.files.tables.series import read_clock
from cbmlab.files.tables.table import Table

_ASSET = re.compile(r"(asset|equipment|machine|tag)(no|nr|num|number|id|tag)?")
_GAUGE = re.compile(r"(measur\w+)?(position|point|characteristic|parameter|cml|tml|axis|uom)(no|id|name)?")
_FEWEST_STEPS = 10


def guess_unit(roles: Roles) -> None:
    """Take the column named like a unit. One whose names repeat comes before one that numbers the rows."""
    roles.optional("unit", prefer=lambda column: distinct(roles.table, column) < len(roles.table))
    prefer_asset(roles)


def prefer_asset(roles: Roles) -> None:
    """Beside a column of assets, one headed "unit" may be a part of the plant, or the unit of a reading."""
    table, unit = roles.table, roles.chosen.get("unit", "")
    if "unit" not in roles.guessed or key(unit) != "unit":
        return
    for name in roles.spare:
        if _ASSET.fullmatch(key(name)) and distinct(table, name) > distinct(table, unit):
            if distinct(table, unit) > 1 and not _holds_units(table, unit):
                raise roles.doubt(f"{unit} or {name} could tell the units apart; choose with --unit")
            roles.withdraw("unit")
            roles.guess("unit", name)
            return


def _holds_units(table: Table, column: str) -> bool:
    return bool(labels_in(table, column)) and is_units(list(set(table.text(column))))


def require_one_gauge(roles: Roles, times: Floats, values: Floats | None = None) -> None:
    """Refuse to take as one series the readings of several places or quantities, which an unused column tells apart.

    Its name may show that, or else that the `values` change far less from row to row once they are parted by it.
    """
    table, units = roles.table, roles.units()
    for name in roles.spare:
        if not (labels := labels_in(table, name)) or holds_measurements(table, name) or table.holds_dates(name):
            continue
        series = pd.factorize(units * len(table) + table.codes(name))[0]
        if len(labels) == 1 or series.max() == units.max():
            continue
        is_named = _GAUGE.fullmatch(key(name)) or (words_of(name) & {"unit", "units"} and _holds_units(table, name))
        if is_named or (values is not None and _parts_series(units, series, times, values)):
            raise roles.doubt(
                f"a unit has readings of more than one {name}, which would be taken as one series; keep one with "
                f"--where {shlex.quote(f'{name}={table.text(name)[0]}')}, or give each its own name. If it makes no "
                "difference, remove that column"
            )


def _parts_series(units: NDArray[np.intp], series: NDArray[np.intp], times: Floats, values: Floats) -> bool:
    """Whether labels take turns in time, and each has a level of its own."""
    steps = []
    for codes in (units, series):
        order = np.lexsort((times, codes))
        steps.append(np.abs(np.diff(values[order]))[np.diff(codes[order]) == 0])
    turns = np.count_nonzero(np.diff(series[np.lexsort((times, units))])) > 2 * series.max()
    return bool(turns and len(steps[1]) >= _FEWEST_STEPS and steps[1].mean() < steps[0].mean() / 2)


def settle_unit(roles: Roles) -> None:
    """Check the guess once the other parts are known. Missing it would join units, so any column that might counts."""
    table, unit = roles.table, roles.chosen.get("unit")
    if "unit" in roles.declined or (unit and ("unit" not in roles.guessed or distinct(table, unit) < len(table))):
        return _fill_down(roles)
    repeating = [name for name in roles.spare if distinct(table, name) < len(table) and not table.missing(name).all()]
    repeating = [name for name in repeating if distinct(table, name) > 1 and not _is_measurement(roles, name)]
    bare = not {"value", "event", "count"} & set(roles.chosen) and len(table) > 1
    if unit and (repeating or bare):
        choices = " or ".join(f"--unit {name}" for name in [*(repeating[:5] or ["none"]), unit])
        raise roles.doubt(f"every row has another {unit}, so that may number the rows, not the units; give {choices}")
    if repeating:
        name = roles.only_one("unit", repeating)
        if holds_measurements(table, name) or _is_one_series(roles, name):
            raise roles.doubt(f"{name} may tell units apart; give --unit {name}, or --unit none if there is only one")
    return _fill_down(roles)


def _is_measurement(roles: Roles, column: str) -> bool:
    """Whether a column holds fractions that change from row to row, as no name does."""
    if not holds_measurements(roles.table, column):
        return False
    changes = np.diff(roles.table.codes(column)) != 0
    return bool(changes.mean() > 0.5) and distinct(roles.table, roles.chosen["time"]) == len(roles.table)


def _is_one_series(roles: Roles, column: str) -> bool:
    """Whether the rows make better sense as one unit than as those that a column names."""
    table, time = roles.table, roles.chosen["time"]
    if distinct(table, time) < len(table) or table.missing(time).any():
        return False
    values = numbers_in(table, roles.chosen["value"]) if "value" in roles.chosen else None
    if values is None:
        return numbers_in(table, column) is not None and 2 * distinct(table, column) > len(table)
    order = np.argsort(read_clock(table, time, None))
    values, units = values[order], table.codes(column)[order]
    if np.count_nonzero(np.diff(units)) == units.max():  # one after the other, as when a unit is replaced
        return numbers_in(table, column) is not None
    by_unit = np.argsort(units, kind="stable")
    apart = np.abs(np.diff(values[by_unit]))[np.diff(units[by_unit]) == 0]
    return not len(apart) or bool(np.nansum(np.abs(np.diff(values))) <= np.nansum(apart))


def _fill_down(roles: Roles) -> None:
    """Where each name is written once, above its other rows, as with merged cells, give it to those rows too."""
    table, unit = roles.table, roles.chosen.get("unit")
    if unit is None or (blank := table.missing(unit))[0] or 2 * blank.sum() < len(table):
        return
    if distinct(table.take(~blank), unit) == (~blank).sum():
        above = np.maximum.accumulate(np.where(blank, 0, np.arange(len(table))))
        cells = [
            cells[above] if name == unit else cells for name, cells in zip(table.columns, table.cells, strict=True)
        ]
        table.flag(blank, f"with no {unit} taken to be about the one above")
        roles.table = dataclasses.replace(table, cells=tuple(cells))
