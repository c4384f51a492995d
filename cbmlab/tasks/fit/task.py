"""Model parameters from field data."""

import dataclasses
from functools import partial
from typing import Any, overload

import numpy as np

from analytic.errors import InputError
from cbmlab.files.tables import Table, TableLike, read_table
from cbmlab.files.tables.doubts import ImpossibleRowsError, Reading, naming_guesses
from cbmlab.files.tables.reshape import DATE_COLUMNS, UNIT_COLUMNS, WIDE_LAYOUTS, events_in_rows, readings_in_rows
from cbmlab.tasks.fit import states
from cbmlab.tasks.fit.degradation import fitting as degradation
from cbmlab.tasks.fit.groups import GroupFits, fit_groups
from cbmlab.tasks.fit.hazards import fitting as hazards
from cbmlab.tasks.fit.life import fitting as life
from cbmlab.tasks.fit.life.snapshots import SNAPSHOTS
from cbmlab.tasks.fit.life.tallies import TALLY_LAYOUTS
from cbmlab.tasks.fit.options import Options, read_options
from cbmlab.tasks.fit.repairs import fitting as repairs
from cbmlab.tasks.fit.repairs.gaps import EVENT_LAYOUTS
from cbmlab.tasks.fit.result import Fit
from sim.model.spec import show, suggest

_KINDS = {"life": life, "degradation": degradation, "repairs": repairs, "states": states, "hazards": hazards}
_LAYOUTS = {
    "life": (SNAPSHOTS, *TALLY_LAYOUTS, *WIDE_LAYOUTS),
    "repairs": (*EVENT_LAYOUTS, UNIT_COLUMNS),
    "degradation": WIDE_LAYOUTS,
    "states": WIDE_LAYOUTS,
    "hazards": (),
}


@overload
def fit(kind: str, data: TableLike, *, by: str, **options: Any) -> GroupFits: ...
@overload
def fit(kind: str, data: TableLike, **options: Any) -> Fit: ...
def fit(kind: str, data: TableLike, **options: Any) -> Fit:  # type: ignore[misc]  # as released, without `by`
    """Fit a model to a table by maximum likelihood.

    `kind` is "life", "degradation", "repairs", "states" or "hazards". `data` is a CSV, TSV or Excel file, a sample's
    name or a data frame. The options are those of `cbmlab fit`, with underscores: `time="hours"`,
    `distribution="weibull"`, `failure_cost=5000`, `bands=[80, 70, 60]`, `fix={"shape": 2}`, `where={"site": "north"}`.
    With `by`, the result has a fit for each group in `fits`.
    """
    if not isinstance(kind, str) or kind not in _KINDS:
        raise InputError(f"the kind of fit is {show(kind)}. {suggest(str(kind), _KINDS)}")
    chosen = read_options(options, kind, _KINDS[kind].OPTIONS)
    for layout in chosen.layout:
        if layout not in _LAYOUTS[kind]:
            hint = suggest(layout, _LAYOUTS[kind]) if _LAYOUTS[kind] else "Leave it out."
            raise InputError(f'fit {kind} has no --layout "{layout}". {hint}')
    table = read_table(chosen.table(data), where=chosen.where)
    if chosen.readings is not None:
        second = chosen.model_copy(update={"sheet": None}).table(chosen.readings)
        second = dataclasses.replace(second, source="readings") if second.source == table.source else second
        chosen = chosen.model_copy(update={"readings": second})
    if chosen.by is None:
        return _fit_possible_rows(kind, table, chosen)
    if UNIT_COLUMNS in chosen.layout:  # the groups may be those columns
        table, chosen = _in_rows(kind, table, chosen)
    table, fit_one = dataclasses.replace(table, whole=None), partial(_fit_possible_rows, kind)
    return fit_groups(kind, table, chosen, fit_one)  # type: ignore[return-value]  # the first overload


def _fit_possible_rows(kind: str, table: Table, options: Options) -> Fit:
    """Fit a table. On request, leave out the rows that are found impossible, and start again."""
    table, options = _in_rows(kind, table, options)
    left_out: dict[str, tuple[int, ...]] = {}
    rows = len(table)
    while True:
        attempt = dataclasses.replace(table, reading=Reading())
        try:
            with naming_guesses(table.source, attempt.reading):
                result: Fit = _KINDS[kind].fit(attempt, options)
            return dataclasses.replace(result, left_out=left_out)
        except ImpossibleRowsError as error:
            own = error.source == table.source
            faulty: Table = table if own else options.readings
            impossible = np.isin(faulty.lines, error.lines)
            if 2 * (len(faulty) - impossible.sum()) < (rows if own else len(faulty)) or not impossible.any():
                raise  # with most rows at fault, the table is more likely misread
            if not options.drop_impossible:
                error.args = (f"{error} To leave out and list all such rows, give --drop-impossible.",)
                raise
            reason = error.reason if own else f"{error.source}: {error.reason}"
            left_out[reason] = tuple(sorted({*left_out.get(reason, ()), *error.lines}))
            faulty.flag(impossible, f"left out as impossible: {error.reason}")
            table = table.take(~impossible) if own else table
            options = options if own else options.model_copy(update={"readings": faulty.take(~impossible)})


def _in_rows(kind: str, table: Table, options: Options) -> tuple[Table, Options]:
    """Return the table with a row for each record, and the options that are left to apply to it."""
    asked = options.one_layout(WIDE_LAYOUTS)
    layout = [name for name in options.layout if name not in WIDE_LAYOUTS]
    if kind in ("degradation", "states"):
        long = readings_in_rows(
            table,
            options.layout,
            unit=options.unit,
            time=options.time,
            value=options.value,
            cell="state" if kind == "states" else "value",
            keep=[options.installed] if options.installed else (),
        )
    elif kind == "life" and asked == DATE_COLUMNS:
        long = readings_in_rows(table, options.layout, unit=options.unit, cell="status")
        layout.append(SNAPSHOTS)
    else:
        long = events_in_rows(table, options.layout)
    changes: dict[str, Any] = {"layout": tuple(layout)}
    if kind == "life" and asked == UNIT_COLUMNS:
        changes["unit"] = "none"
    return long, options.model_copy(update=changes)
