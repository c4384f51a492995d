"""Tables of lives in which a unit has several rows: snapshots of a fleet, or else a log of repairs."""

import shlex

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy import special

from analytic.fitting.life import Lives
from cbmlab.files.tables import Table
from cbmlab.files.tables.contents import distinct
from cbmlab.files.tables.names import words_of
from cbmlab.files.tables.roles import Roles, can_play
from cbmlab.files.tables.series import first_of_each
from cbmlab.output.wording import counted
from cbmlab.tasks.fit.options import Options

SNAPSHOTS = "snapshots"

_KINDS = {"type", "class", "model", "kind", "group", "category", "family", "make"}
# A pattern less likely than this among separate lives is taken as meant: in a column named like a unit, and in another.
_COINCIDENCE_IF_NAMED, _COINCIDENCE = 0.1, 0.02
_MAX_CANDIDATES = 6
_SAMPLE = 2000
_Codes = NDArray[np.intp]


def one_life_each(roles: Roles, options: Options, rows: Lives) -> tuple[Lives, float]:
    """Return the lives that some rows describe, and the number of units."""
    table, told = roles.table, SNAPSHOTS in options.layout
    separate = rows, float(rows.count.sum())
    if "unit" in roles.declined or (not told and (rows.count != 1).any()):
        return separate
    named = [name for rank in roles.named_like("unit") for name in rank if not _KINDS & words_of(name)]
    named, others = [name for name in named if name in roles.spare], roles.spare[:_MAX_CANDIDATES]
    if "unit" in roles.chosen:
        named, others = [roles.chosen["unit"]], []
    others = [name for name in others if told or name in named or _may_be_serial(roles, rows, name)]
    repeating = [name for name in dict.fromkeys([*named, *others]) if _repeats(roles, name)]
    repeating.sort(key=lambda name: (name not in named, -distinct(table, name)))
    if told:
        unit = next(iter([name for name in repeating if name in named] or named), None)
        unit = unit or roles.only_one("unit", repeating or roles.spare)
        return _from_snapshots(roles, rows, unit)
    for name in repeating:
        history = _History(rows, _units(table, name))
        if name in named and "entry" in roles.chosen and history.spans_follow_on:
            return rows, float(history.units.max() + 1 if history.survives_first else len(table))
        if history.is_plainly_snapshots(_COINCIDENCE_IF_NAMED if name in named else _COINCIDENCE):
            return _from_snapshots(roles, rows, name)
        if history.ticks_evenly or (name in named and history.may_run_on):
            raise roles.doubt(
                f"{name} repeats ({table.name_lines(history.repeated)}), so a row may not be a life of its own. Give "
                f"--unit none if it is, or --layout {SNAPSHOTS} if the rows follow each unit until it fails; for units "
                "that are repaired, use fit repairs"
            )
        if name in named:
            table.note(f"{shlex.quote(name)} repeats, but its ages do not run on, so each row counts as another life.")
    return separate


def _may_be_serial(roles: Roles, rows: Lives, column: str) -> bool:
    """Whether a sample leaves the column in question. One unit that works after it has failed rules it out."""
    some = np.arange(0, len(rows.count), max(1, len(rows.count) // _SAMPLE))
    sample = _History(
        Lives(rows.lower[some], rows.upper[some], rows.entry[some], rows.count[some]),
        _units(roles.table.take(some), column),
    )
    return not (sample.after_failure & ~sample.failed).any()


def _repeats(roles: Roles, column: str) -> bool:
    table = roles.table
    if distinct(table, column) == len(table) or not can_play(table, column, "unit"):
        return False
    return bool(_units(table, column).max() + 1 < len(table))


def _units(table: Table, column: str) -> _Codes:
    """Number the units. Rows with no name are not thereby the same one."""
    codes = table.codes(column)
    return pd.factorize(np.where(table.missing(column), -1 - np.arange(len(codes)), codes))[0]


class _History:
    """The rows of each unit in order of age, and what their pattern allows."""

    def __init__(self, rows: Lives, units: _Codes) -> None:
        failed = np.isfinite(rows.upper)
        ages = np.where(failed, rows.upper, rows.lower)
        self.order = order = np.lexsort((failed, ages, units))
        self.units, self.ages, self.failed, self.entry = units[order], ages[order], failed[order], rows.entry[order]
        self.later = ~first_of_each(self.units)
        self.repeated = np.bincount(units)[units] > 1
        self.after_failure = self.later & np.roll(self.failed, 1)
        self.steps_as_written = np.diff(ages[np.argsort(units, kind="stable")])[self.later[1:]]

    @property
    def spans_follow_on(self) -> bool:
        """Whether each row takes up where the one before ended, and so counts no time twice."""
        return bool((self.entry >= np.roll(self.ages, 1))[self.later].all())

    @property
    def survives_first(self) -> bool:
        """Whether nothing follows a failure."""
        return not self.after_failure.any()

    def is_plainly_snapshots(self, coincidence: float) -> bool:
        """Whether no unit works after it has failed, which would be a great coincidence among separate lives."""
        if (self.after_failure & ~self.failed).any() or self.failed.all() or not self.failed.any():
            return False
        rising = (np.diff(self.ages) > 0)[self.later[1:]].mean() > 0.5
        mixed = self.ages[~self.failed].max() > self.ages[self.failed].min()
        rows, failures = np.bincount(self.units), np.bincount(self.units, self.failed)
        orders = special.gammaln(rows + 1) - special.gammaln(failures + 1) - special.gammaln(rows - failures + 1)
        several = ((failures > 0) & (failures < rows)).sum() > 1
        return bool(rising and mixed and several and -orders.sum() < np.log(coincidence))

    @property
    def ticks_evenly(self) -> bool:
        """Whether the ages of a unit go up by one and the same step, which the lengths of lives do not."""
        steps = np.diff(self.ages)[self.later[1:]]
        several = len(steps) > 5 and self.units.max() > 0
        return bool(several and np.median(steps) > 0 and np.isclose(steps, np.median(steps)).mean() >= 0.8)

    @property
    def may_run_on(self) -> bool:
        """Whether a unit's ages could be readings of one clock, rather than the lengths of separate lives."""
        last = np.roll(~self.later, -1)
        survivors, recoveries = (~self.failed & ~last).sum(), (self.after_failure & ~self.failed).sum()
        failing = len(np.unique(self.units[self.failed]))
        rising = (self.steps_as_written < 0).mean() < 0.1 or (self.steps_as_written > 0).mean() < 0.1
        if not survivors:  # as in a log of repairs, which may end with a survival
            return bool(rising or recoveries > 2)
        return bool(recoveries <= failing / 5 and (self.survives_first or rising or failing >= 10))


def _from_snapshots(roles: Roles, rows: Lives, unit: str) -> tuple[Lives, float]:
    """End each life at its first failure or its last row, and watch it from its first if that comes late."""
    table = roles.table
    if "unit" not in roles.chosen:
        roles.guess("unit", unit)
    if "event" not in roles.chosen:
        table.notes[:] = [note for note in table.notes if "counts as a failure" not in note]
        table.note("no column says which units failed, so each counts as failed at its last row.")
        last = pd.Series(rows.lower).groupby(_units(table, unit)).transform("max").to_numpy() == rows.lower
        rows = Lives(rows.lower, np.where(last, rows.upper, np.inf), rows.entry, rows.count)
    seen = _History(rows, _units(table, unit))
    first = ~seen.later
    failures_before = np.cumsum(seen.failed) - seen.failed
    over = failures_before > failures_before[first][seen.units]
    table.take(seen.order).flag(over, "after the unit's failure left out")
    ends = ~over & np.roll(first | over, -1)
    steps = np.diff(seen.ages, prepend=0.0)
    lower, upper, entry = rows.lower[seen.order][ends], rows.upper[seen.order][ends], seen.entry[first]
    table.note(
        f"the {len(table):,} rows were read as snapshots of {counted(int(first.sum()), 'unit')}, named by {unit}."
    )
    if 2 * len(np.unique(seen.units[over & seen.failed & (steps > 0)])) > np.isfinite(upper).sum():
        table.note("a failed unit stays in the table and its age runs on, so it failed since the snapshot before.")
        lower = np.where(np.isfinite(upper), np.where(first, 0.0, seen.ages - steps)[ends], lower)
    elif roles.is_open("entry") and (usual := steps[seen.later & (steps > 0)]).size:
        late = seen.ages[first] > 1.5 * np.quantile(usual, 0.9)
        entry = np.where(late, seen.ages[first], entry)
        if late.any():
            table.note(
                f"{late.sum():,} of the units first appear long after they were new, and count as watched from then. "
                "If none that failed earlier is missing, give --entry none."
            )
    kept = np.where(np.isfinite(upper), upper, lower) > entry
    table.take(seen.order[ends]).drop(~kept, "of units that were seen only once")
    count = rows.count[seen.order][ends]
    return Lives(np.maximum(lower, entry)[kept], upper[kept], entry[kept], count[kept]), float(count[kept].sum())
