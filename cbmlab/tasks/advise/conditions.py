"""The condition of each asset, read from the columns that its component needs."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from analytic.distributions import Exponential, Floats
from analytic.errors import InputError
from cbmlab.files.models.fit_records import FitRecord
from cbmlab.files.tables import Table
from cbmlab.files.tables.cells import key
from cbmlab.files.tables.roles import Roles
from sim.model.component import Component
from sim.model.degradation import Shocks
from sim.model.hazard import ProportionalHazard
from sim.model.laws import NEVER
from sim.prognosis.survival import Condition

Settings = tuple[tuple[str, float], ...]

_FAILED = "failed"


def needs_age(component: Component) -> bool:
    """Whether a unit's future, or the policy, depends on its age."""
    ageing = any(not isinstance(mode.life, Exponential) for mode in component.modes.values())
    curved = any(process.time_exponent != 1 for process in component.degradation.values())
    by_age = component.preventive and (component.preventive.at_age or np.inf) < np.inf
    by_python = component.inspection and component.inspection.policy
    return bool(ageing or curved or by_age or by_python or component.hazard or component.opportunistic)


def fixed_covariates(component: Component, fitted: FitRecord | None) -> dict[str, str]:
    """Return each covariate by which a fit scaled the life, and the parameter that holds its value."""
    if fitted is None or fitted.family != "weibull" or component.hazard or not fitted.parameters:
        return {}
    prefix = fitted.parameters[0].removesuffix("shape")
    names = (name.removeprefix(f"{prefix}coefficient_") for name in fitted.parameters)
    return {name: f"{prefix}covariate_{name}" for name in names if name not in fitted.parameters}


class Gauges:
    """The columns that show the condition of one component's units."""

    def __init__(self, roles: Roles, component: Component, fitted: FitRecord | None, named: Sequence[str]) -> None:
        self._component, self._fitted = component, fitted
        processes = {name: process for name, process in component.degradation.items() if _has_level(process)}
        covariates = _covariate_names(component.hazard, fitted)
        wanted = [*(["stage"] if component.stages else []), *processes, *covariates]
        given = _named_columns(roles.table, named, [*wanted, *fixed_covariates(component, fitted)])
        for name in wanted:
            known = [name, *([fitted.column] if fitted and fitted.column else [])]
            if name not in given and (found := next(filter(None, map(roles.table.find, known)), None)):
                given[name] = found
        for name in sorted(wanted, key=lambda name: name not in given):
            if name in given:
                roles.assign(name, given[name])
            elif name == "stage" or len(set(wanted) - {"stage"}) == 1:
                roles.optional("value", like="state" if name == "stage" else "value")
                given[name] = roles.required("value")
                roles.chosen[name] = roles.chosen.pop("value")
            else:
                remedy = f'name a column "{name}", or give --value {name}=COLUMN'
                raise InputError(f"{roles.table.source}: has no readings of {name}; {remedy}.")
        if fitted and fitted.column and len(wanted) == 1:
            _require_same_unit(roles.table, given[wanted[0]], fitted.column)
        self._settings = {}
        for name, parameter in fixed_covariates(component, fitted).items():
            if column := given.get(name) or roles.table.find(name):
                given[name], self._settings[parameter] = roles.assign(name, column), column
            else:
                roles.table.note(
                    f'there is no column "{name}", so every asset counts as having the model\'s {parameter}.'
                )
        self.columns, self._covariates = given, covariates
        self.learns = any(process.variation is not None for process in processes.values())

    def read(self, table: Table, ages: Floats) -> list[Condition]:
        """Return the condition of each row's asset."""
        component = self._component
        stages = self._stages(table) if component.stages else np.zeros(len(table), dtype=np.intp)
        beyond = stages == len(component.stage_capacities)
        levels = self.levels(table)
        for (name, process), level in zip(component.degradation.items(), levels, strict=True):
            if not isinstance(process, Shocks):
                share = (level - process.initial) / (process.threshold - process.initial)
                span = f"{process.initial:g} when new and {process.threshold:g} at failure"
                table.flag(np.abs(share - 0.5) > 1, f"whose {self.columns[name]} is far outside the model's {span}")
        fields: dict[str, Any] = {
            "age": ages,
            "stage": np.where(beyond, 0, stages),
            "time_in_stage": self._time_in_stage(table, stages, ages),
            "covariate_state": self._covariate_states(table, component.hazard),
            "repairs": self._repairs(table),
            "since_preventive": self._since_preventive(table, ages),
            "failed": beyond,
        }
        rows = zip(*(column.tolist() for column in (*fields.values(), *levels)), strict=True)
        return [Condition(**dict(zip(fields, row, strict=False)), levels=row[len(fields) :]) for row in rows]

    def settings(self, table: Table) -> list[Settings]:
        """Return the parameters of the model that each row's asset has values of its own for."""
        columns = {parameter: table.numbers(column).tolist() for parameter, column in self._settings.items()}
        return [tuple((name, values[row]) for name, values in columns.items()) for row in range(len(table))]

    def levels(self, table: Table) -> list[Floats]:
        """Return the readings of each degradation process."""
        return [
            table.numbers(self.columns[name]) if _has_level(process) else np.zeros(len(table))
            for name, process in self._component.degradation.items()
        ]

    def _stages(self, table: Table) -> NDArray[np.intp]:
        """Return each row's stage, or one beyond the last for a unit that has failed."""
        names, column, fitted = self._component.stage_names, self.columns["stage"], self._fitted
        if fitted and fitted.edges and len(fitted.edges) == len(names) and not table.among(column, names).any():
            bands = np.searchsorted(sorted(fitted.edges), table.numbers(column), side="right")
            return len(names) - bands if fitted.falling else bands
        failed = [_FAILED, *(fitted.states[-1:] if fitted else ())]
        table.require(
            table.among(column, [*names, *failed]), column, f"the stages are {', '.join(names)} and {failed[-1]}"
        )
        matches = [*(table.among(column, [name]) for name in names), table.among(column, failed)]
        return np.asarray(np.argmax(matches, axis=0))

    def _time_in_stage(self, table: Table, stages: NDArray[np.intp], ages: Floats) -> Floats:
        component = self._component
        clocks = [clock for stage in component.stages for clock in (stage.time, stage.failure, stage.recovery)]
        restarts = component.inspection is not None and component.inspection.clocks == "restart"
        if restarts or all(clock == NEVER or isinstance(clock, Exponential) for clock in clocks):
            return np.zeros(len(table))
        never_left = (stages == 0) & (ages > 0) & all(stage.recovery == NEVER for stage in component.stages)
        doubt = None if never_left.all() else "units count as having just entered their stage, which is optimistic"
        return _optional(table, "time_in_stage", np.where(never_left, ages, 0.0), doubt)

    def _repairs(self, table: Table) -> NDArray[np.intp]:
        inspection = self._component.inspection
        counts = inspection and inspection.remaining_life and inspection.remaining_life.repair_by
        doubt = "no unit counts as having had an imperfect repair" if counts else None
        repairs = _optional(table, "repairs", np.zeros(len(table)), doubt)
        table.require((repairs == np.round(repairs)) & (repairs < 1e9), "repairs", "it must be a whole number")
        return repairs.astype(np.intp)

    def _since_preventive(self, table: Table, ages: Floats) -> Floats:
        preventive = self._component.preventive
        imperfect = preventive and preventive.at_age and not preventive.effect.new
        return _optional(
            table, "since_preventive", ages, "no unit counts as having had that work" if imperfect else None
        )

    def _covariate_states(self, table: Table, hazard: ProportionalHazard | None) -> NDArray[np.intp]:
        if hazard is None:
            return np.zeros(len(table), dtype=np.intp)
        readings = np.column_stack([table.numbers(self.columns[name]) for name in self._covariates])
        if self._fitted and self._fitted.bands and hazard.parts == 1:
            return _banded_states(table, readings, self._fitted.bands, self._fitted.state_bands)
        distances = np.abs(readings[:, :, None] - hazard.covariate_values)
        values = ", ".join(f"{value:g}" for value in hazard.covariate_values)
        table.flag(
            distances.min(axis=2).max(axis=1) > 1e-9, f"taken to have the nearest of the covariate's values, {values}"
        )
        shape = (len(hazard.covariate_values),) * hazard.parts
        return np.asarray(np.ravel_multi_index(tuple(distances.argmin(axis=2).T), shape))


def _require_same_unit(table: Table, column: str, fitted: str) -> None:
    theirs, ours = (re.search(r"[(\[](\S{1,6})[)\]]$", name) for name in (column, fitted))
    if theirs and ours and key(theirs[1]) != key(ours[1]):
        raise InputError(
            f"{table.source}: {column} has another unit than {fitted}, to which the model was fitted; convert the "
            "column, and rename it."
        )


def _has_level(process: object) -> bool:
    return not isinstance(process, Shocks) or process.threshold is not None


def _covariate_names(hazard: ProportionalHazard | None, fitted: FitRecord | None) -> list[str]:
    if hazard is None:
        return []
    if hazard.parts > 1:
        return [f"covariate_{part}" for part in range(1, hazard.parts + 1)]
    return list(fitted.bands) if fitted and fitted.bands else ["covariate"]


def _named_columns(table: Table, named: Sequence[str], wanted: list[str]) -> dict[str, str]:
    """Read each --value, which is NAME=COLUMN, or just COLUMN where there is one thing to read."""
    columns = {}
    for text in named:
        name, equals, column = text.partition("=")
        if len(wanted) == 1 and (not equals or table.find(text)):
            name, column = wanted[0], text
        if name not in wanted or not column:
            choices = (
                f"write NAME=COLUMN, with NAME one of: {', '.join(wanted)}"
                if wanted
                else "this component has no readings"
            )
            raise InputError(f'--value is "{text}"; {choices}.')
        columns[name] = table.column(column)
    return columns


def _optional(table: Table, name: str, default: Floats, doubt: str | None) -> Floats:
    """Return a column that refines the condition, or else a default, with a note if the default matters."""
    if table.find(name) is None:
        if doubt:
            table.note(f'there is no column "{name}", so {doubt}.')
        return default
    values = table.numbers(name)
    table.require(values >= 0, name, "it must be zero or more")
    return values


def _banded_states(
    table: Table, readings: Floats, edges: Mapping[str, Sequence[float]], states: Sequence[Sequence[int]]
) -> NDArray[np.intp]:
    bands = [
        np.searchsorted(each, column, side="right") for each, column in zip(edges.values(), readings.T, strict=True)
    ]
    distances = np.abs(np.column_stack(bands)[:, None, :] - np.array(states)).sum(axis=2)
    table.flag(distances.min(axis=1) > 0, "in bands that the fit never saw, taken to be in the nearest that it did")
    return np.asarray(distances.argmin(axis=1))
