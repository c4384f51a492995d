"""A fit for each type of asset, and the one model file that holds them all."""

import dataclasses
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import pandas as pd

from analytic.errors import InputError
from cbmlab.files.models.loading import load
from cbmlab.files.tables import Table
from cbmlab.files.tables.cells import SURVIVED_WORDS
from cbmlab.files.tables.doubts import DoubtError
from cbmlab.files.tables.roles import columns_frame
from cbmlab.files.tables.selection import groups
from cbmlab.output.brief import Brief
from cbmlab.output.frames import in_brief, read_as
from cbmlab.output.wording import counted
from cbmlab.tasks.fit.options import Options
from cbmlab.tasks.fit.piece import identifier
from cbmlab.tasks.fit.result import Fit, Fitted, left_out_table

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_IN_WORDS = 8


@dataclasses.dataclass(frozen=True)
class GroupFits(Fitted):
    """A fit for each value of the column `by`. `not_fitted` gives the reason for each group that has none."""

    kind: str
    by: str
    fits: Mapping[str, Fit]
    not_fitted: Mapping[str, str]
    notes: tuple[str, ...] = ()

    @property
    def headline(self) -> str:
        lines = [f"{name}: {fit.summary}" for name, fit in self.fits.items()]
        lines += [f"{name}: not fitted; see the notes." for name in self.not_fitted]
        total = counted(len(self.fits) + len(self.not_fitted), "group")
        return "\n".join([f"{total} by {self.by}, {len(self.fits):,} fitted; intervals are 95%.", *lines])

    def brief(self) -> Brief:
        frames = {(name, fit.model): fit.to_frame().rename(index=fit.with_unit) for name, fit in self.fits.items()}
        left_out = [in_brief(table, title) for title, table in left_out_table(self._left_out).items()]
        lines = self.headline.splitlines()
        answer = "\n".join(lines if len(lines) <= _MOST_IN_WORDS + 1 else lines[:1])
        parameters = in_brief(pd.concat(frames, names=["group", "model"]))
        return Brief(answer, [parameters, *left_out], read_as(*self._columns))

    @property
    def _columns(self) -> tuple[dict[str, str], list[str]]:
        """The columns by their roles, and those that were not used."""
        columns = {role: column for fit in self.fits.values() for role, column in fit.columns.items()}
        unused = [name for name in next(iter(self.fits.values())).unused_columns if name not in columns.values()]
        return {"group": self.by, **columns}, unused

    @property
    def _left_out(self) -> dict[str, tuple[int, ...]]:
        return {f"{name}: {why}": lines for name, fit in self.fits.items() for why, lines in fit.left_out.items()}

    def to_frame(self) -> pd.DataFrame:
        frames = {(name, fit.model): fit.to_frame() for name, fit in self.fits.items()}
        return pd.concat(frames, names=["group", "model"])

    def tables(self) -> dict[str, pd.DataFrame]:
        return {
            "parameters": self.to_frame(),
            "columns": columns_frame(*self._columns),
            **left_out_table(self._left_out),
        }

    def _contents(self) -> dict[str, Any]:
        fits = {name: fit.to_dict() for name, fit in self.fits.items()}
        return {"kind": self.kind, "by": self.by, "fits": fits, "not_fitted": self.not_fitted}

    @property
    def costs_needed(self) -> list[str]:
        """The options that must still be given for a model that can be optimised."""
        return list(dict.fromkeys(flag for fit in self.fits.values() for flag in fit.costs_needed))

    def to_model(self) -> dict[str, Any]:
        """Return one model with a component for each group, one unit of each, in series."""
        usable = [fit for fit in self.fits.values() if fit.piece.obstacle is None] or list(self.fits.values())
        documents = [fit.to_model() for fit in usable]
        model = {**documents[0], "title": f"Fitted models by {self.by}"}
        model["description"] = " ".join(f"{fit.piece.options.component}: {fit.summary}" for fit in usable)
        for section in ("parameters", "components", "optimize", "uncertainty"):
            if merged := {key: item for each in documents for key, item in each.get(section, {}).items()}:
                model[section] = merged
        if horizons := [each["horizon"] for each in documents if "horizon" in each]:
            model["horizon"] = max(horizons)
        if len(documents) > 1:
            model["system"] = {"structure": {"series": list(model["components"])}}
        load(model)
        return model

    def plot(self) -> "Figure":
        """Draw the groups' estimates side by side. Each of `fits` can draw itself against its data."""
        from cbmlab.tasks.fit.figures import groups_plot

        return groups_plot({name: fit.parameters for name, fit in self.fits.items()})


def fit_groups(kind: str, table: Table, options: Options, fit_one: Callable[[Table, Options], Fit]) -> GroupFits:
    """Fit each group. Doubt about how to read the table stops them all, since some might be misread without a sign."""
    column, fits, reasons, taken = table.column(options.by or ""), {}, {}, set[str]()
    for name, rows in groups(table, column):
        component = f"{options.component} {name}" if options.component else name
        while identifier(component) in taken:
            component += " 2"
        taken.add(identifier(component))
        try:
            fits[name] = fit_one(rows, options.model_copy(update={"component": component}))
        except InputError as error:
            if isinstance(error, DoubtError) or not str(error).startswith((table.source, "--threshold")):
                raise
            reasons[name] = str(error).removeprefix(f"{table.source}: ")
    if not fits:
        raise InputError(f"{table.source}: no {column} can be fitted. {': '.join(next(iter(reasons.items())))}")
    _require_one_reading(table, fits)
    _require_survivors_in_groups(table, column, fits, kind)
    notes = [*table.notes, *(f"{name} was not fitted: {reason}" for name, reason in reasons.items())]
    return GroupFits(kind, column, fits, reasons, (*notes, *_notes_of(table, fits)))


def _require_one_reading(table: Table, fits: Mapping[str, Fit]) -> None:
    """A small group may not show what a column is, so all must have read it alike."""
    parts: dict[str, str] = {}
    for role, column in (pair for fit in fits.values() for pair in fit.columns.items()):
        if parts.setdefault(column, role) != role:
            raise DoubtError(
                f"{table.source}: {column} reads as the {parts[column]} in one group and as the {role} in another; "
                f"name it with --{parts[column]} or --{role}."
            )


def _require_survivors_in_groups(table: Table, column: str, fits: Mapping[str, Fit], kind: str) -> None:
    """Refuse groups that are causes of failure: each would lose the units that survived it."""
    if kind not in ("life", "hazards") or any(fit.details["failures"] < fit.details["units"] for fit in fits.values()):
        return
    apart = table.missing(column) | table.among(column, [*(word for word in SURVIVED_WORDS if len(word) > 2), "none"])
    if apart.any():
        raise DoubtError(
            f"{table.source}: only failed units have a {column}, so each group would lack its survivors. For one cause "
            f"of failure, give --event {column} with --failed and that cause, in place of --by."
        )


def _notes_of(table: Table, fits: Mapping[str, Fit]) -> list[str]:
    """Return each note once, with the groups that it is about."""
    about: dict[str, list[str]] = {}
    for name, fit in fits.items():
        for note in fit.notes:
            about.setdefault(note.removeprefix(f"{table.source}: "), []).append(name)
        if fit.piece.obstacle and not all(other.piece.obstacle for other in fits.values()):
            about.setdefault(f"left out of a model file: {fit.piece.obstacle}.", []).append(name)
    return [
        f"{'Every group' if len(names) == len(fits) > 1 else ', '.join(names)}: {note}" for note, names in about.items()
    ]
