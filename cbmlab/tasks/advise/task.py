"""Remaining life and the action due now, for each asset in a table of readings."""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from analytic.errors import InfeasibleError, InputError
from cbmlab.files.models.fit_records import FitRecord, fit_records
from cbmlab.files.models.loading import ModelLike, Parameters, load
from cbmlab.files.tables import Table, TableLike, read_table
from cbmlab.files.tables.doubts import Reading, naming_guesses
from cbmlab.files.tables.reshape import WIDE_LAYOUTS, readings_in_rows
from cbmlab.files.tables.roles import Roles, columns_frame
from cbmlab.files.tables.selection import Conditions
from cbmlab.output.result import Result
from cbmlab.output.wording import format_cell
from cbmlab.tasks.advise.assets import read_assets
from sim.model.component import Component
from sim.model.spec import show, suggest
from sim.model.study import Study
from sim.model.system import Model
from sim.prognosis.assessment import CORRECTIVE, Adviser, Assessment

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class AssetAdvice(Assessment):
    """The assessment of one asset. `condition` holds the readings that it rests on."""

    asset: str
    component: str
    condition: Mapping[str, Any]


@dataclass(frozen=True)
class Advice(Result):
    """The assets, most urgent first: failed ones, then those with work due, then by the chance of failure."""

    assets: tuple[AssetAdvice, ...]
    time_unit: str
    columns: Mapping[str, str]  # what was read as what
    notes: tuple[str, ...] = ()

    @property
    def headline(self) -> str:
        due = sum(asset.due for asset in self.assets)
        return (
            f"Work is due on {due:,} of {len(self.assets):,}. Remaining life ({self.time_unit}) is the median, "
            "with low and high around 95% of such units, if no work is done."
        )

    def to_frame(self) -> pd.DataFrame:
        rows = [
            {"asset": each.asset, "component": each.component, "action": each.action}
            | {"failure_chance": each.failure_chance, "within": each.within}
            | {"remaining_life": each.remaining_life.value, "low": each.remaining_life.low}
            | {"high": each.remaining_life.high, "preventive_in": each.preventive_in}
            | {"at_opportunity": each.at_opportunity}
            for each in self.assets
        ]
        conditions = pd.DataFrame([dict(each.condition) for each in self.assets])
        conditions = conditions.rename(columns={name: f"{name}_reading" for name in rows[0]})
        return pd.DataFrame(rows).join(conditions).set_index("asset")

    def tables(self) -> dict[str, pd.DataFrame]:
        frame = self.to_frame()
        idle = {"component": frame["component"].nunique() == 1, "at_opportunity": not frame["at_opportunity"].any()}
        idle["preventive_in"] = bool(np.isinf(frame["preventive_in"]).all())
        read_as = columns_frame(self.columns)
        return {"assets": frame.drop(columns=[name for name in idle if idle[name]]), "columns": read_as}

    def _contents(self) -> dict[str, Any]:
        assets = [{"asset": each.asset} | vars(each) for each in self.assets]
        return {"time_unit": self.time_unit, "columns": self.columns, "assets": assets}

    def plot(self) -> "Figure":
        """Draw the remaining life of the most urgent assets."""
        from cbmlab.tasks.advise.figures import advice_plot

        return advice_plot(self.to_frame(), [each.due for each in self.assets], self.time_unit)


def advise(
    model: ModelLike,
    readings: TableLike,
    *,
    parameters: Parameters = None,
    best: bool = False,
    component: str | None = None,
    within: float | None = None,
    unit: str | None = None,
    time: str | None = None,
    value: str | Sequence[str] = (),
    event: str | None = None,
    installed: str | None = None,
    where: Conditions = (),
    layout: str | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> Advice:
    """Give each asset's remaining life, its chance of failing before the next inspection, and the work due.

    `readings` has a row or more for each asset, of which the latest counts; wear that differs between units is learnt
    from them all. `unit`, `time`, `value`, `event` and `installed` name its columns where their names do not tell.
    `within` sets another time for the chance of failure. With `best`, the policy is the one that `optimize` finds,
    rather than the model's own. `where` keeps some rows, and `layout` says that each date or unit has a column.
    """
    study = load(model, parameters)
    if not isinstance(study.model, Model):
        raise InputError(f"{study.name}: has no components to advise on; give a model of a system.")
    if within is not None and not (isinstance(within, int | float) and 0 < within < math.inf):
        raise InputError(f"--within is {show(within)}; it must be a positive, finite time.")
    if layout not in (None, *WIDE_LAYOUTS):
        raise InputError(f"--layout is {show(layout)}. {suggest(str(layout), WIDE_LAYOUTS)}")
    table = read_table(readings, sheet=sheet, decimal=decimal, date_order=date_order, encoding=encoding, where=where)
    study, notes = _choose_policy(study, best, set(parameters or ()))
    plant = cast(Model, study.model)
    records, assets, columns = fit_records(study), list[AssetAdvice](), dict[str, str]()
    named = [value] if isinstance(value, str) else value
    for name, rows in _by_component(table, plant, component):
        gauges = _names_of_readings(plant.components[name], records.get(name), named)
        kept = [each for each in (event, installed) if each]
        rows = readings_in_rows(rows, [layout] if layout else [], unit=unit, time=time, value=gauges, keep=kept)
        roles = Roles(
            replace(rows, reading=Reading()), {"unit": unit, "time": time, "event": event, "installed": installed}
        )
        with naming_guesses(table.source, roles.table.reading):
            assets += _advise_on(plant, name, roles, records.get(name), named, within)
        columns |= roles.chosen
    assets.sort(
        key=lambda each: (each.action != CORRECTIVE, not each.due, -each.failure_chance, each.remaining_life.value)
    )
    return Advice(tuple(assets), plant.time_unit, columns, (*table.notes, *notes))


def _names_of_readings(component: Component, fitted: FitRecord | None, named: Sequence[str]) -> list[str]:
    """Return the columns that, if a table has any, show that it has a row for each reading."""
    known = [fitted.column or "", *fitted.bands] if fitted else []
    return [*(text.rpartition("=")[2] for text in named), *component.degradation, *known, "stage", "covariate_1"]


def _choose_policy(study: Study, best: bool, changed: set[str]) -> tuple[Study, list[str]]:
    """Return the study to advise by. The policy that a fit writes is only a start, so its user is told."""
    if best:
        from cbmlab.tasks.optimize.task import optimize

        optimum = optimize(study)
        if not optimum.feasible:
            raise InfeasibleError(f"{study.name}: {optimum.headline}")
        study = study.with_parameters(optimum.decision)
    decisions = study.goal.decisions if study.goal else {}
    policy = ", ".join(f"{name} = {format_cell(study.parameters[name])}" for name in decisions)
    if best:
        return study, [f"The policy is the best found: {policy}.", *optimum.notes]
    if decisions and fit_records(study) and changed.isdisjoint(decisions):
        return study, [f"The policy is the file's own: {policy}. For the optimised one, give --best."]
    return study, []


def _by_component(table: Table, model: Model, chosen: str | None) -> Iterator[tuple[str, Table]]:
    names, column = list(model.components), table.find("component")
    if chosen is not None and chosen not in names:
        raise InputError(f'--component is "{chosen}", which the model lacks. {suggest(chosen, names)}')
    if column is None or not table.among(column, names).any():
        if chosen is None and len(names) > 1:
            remedy = f'give --component, or add a column "component". Choose from: {", ".join(names[:25])}'
            raise InputError(f"{table.source}: which component are these assets? Either {remedy}.")
        yield chosen or names[0], table
        return
    if chosen is not None:
        table = table.drop(~table.among(column, [chosen]), "about other components")
    table.require(table.among(column, names), column, f"the model's components are {', '.join(names[:25])}")
    yield from ((name, table.take(rows)) for name in names if (rows := table.among(column, [name])).any())


def _advise_on(
    model: Model, name: str, roles: Roles, fitted: FitRecord | None, named: Sequence[str], within: float | None
) -> Iterator[AssetAdvice]:
    adviser, doubted = Adviser(model, name), dict[str, dict[str, None]]()
    assess = functools.cache(lambda condition: adviser.assess(condition, within))
    for asset in read_assets(roles, model.components[name], fitted, named, model.time_unit):
        learnt = {} if asset.condition.failed else adviser.learn(asset.condition)
        shown = asset.shown | {f"{process}_rate": found.rate for process, found in learnt.items()}
        for found in learnt.values():
            for doubt in found.doubts:
                doubted.setdefault(doubt, {})[asset.name] = None
        yield AssetAdvice(**vars(assess(asset.condition)), asset=asset.name, component=name, condition=shown)
    for doubt, names in doubted.items():
        roles.table.note(f"for {', '.join(list(names)[:10])}{', ...' * (len(names) > 10)}, {doubt}.")
    _note_assumptions(roles.table, adviser, within)


def _note_assumptions(table: Table, adviser: Adviser, within: float | None) -> None:
    component = adviser.component
    if within is None and not component.given("inspection", "hazard"):
        table.note(
            f"the model has no inspections, so the chance of failure covers {adviser.usual_window:g}. See --within."
        )
    if component.preventive and component.preventive.every:
        table.note(f"block replacement every {component.preventive.every:g} goes by the calendar, and is not listed.")
    if any(process.noise_sd and process.variation is None for process in component.degradation.values()):
        table.note("each reading is taken as the true level, as the policy takes it.")
    if component.modes and any(work.effect.given("kijima_1", "kijima_2", "renew") for _, work in component.jobs()):
        table.note("age is taken as the virtual age of every failure mode, although some work lowers that.")
    if component.hazard and component.hazard.parts > 1:
        table.note("every part of a unit counts as working.")
