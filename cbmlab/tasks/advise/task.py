"""Remaining life and the action due now, for each asset in a table of readings."""

import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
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
from cbmlab.output.brief import Brief
from cbmlab.output.frames import read_as
from cbmlab.output.result import Result
from cbmlab.output.terms import Terms
from cbmlab.output.wording import sentence
from cbmlab.tasks.advise.advisers import Advisers, AssetAdvice
from cbmlab.tasks.advise.assets import read_assets
from cbmlab.tasks.advise.brief import advice_brief
from cbmlab.tasks.advise.tags import assets_today, by_type, chosen_components, tag_column
from cbmlab.tasks.advise.whole_plant import by_table
from cbmlab.tasks.model_notes import policy_notes, register_notes
from sim.model.component import Component
from sim.model.spec import show, suggest
from sim.model.study import Study
from sim.model.system import Model
from sim.prognosis.assessment import CORRECTIVE

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Advice(Result):
    """The assets, most urgent first: failed ones, then those with work due, then by the chance of failure."""

    assets: tuple[AssetAdvice, ...]
    time_unit: str
    columns: Mapping[str, str]  # what was read as what
    notes: tuple[str, ...] = ()
    unused_columns: tuple[str, ...] = ()

    @property
    def headline(self) -> str:
        due = sum(asset.due for asset in self.assets)
        return (
            f"Work is due on {due:,} of {len(self.assets):,}. Remaining life ({self.time_unit}) is the median, "
            "with low and high around 95% of such units, if no work is done."
        )

    def brief(self) -> Brief:
        return advice_brief(self.assets, self.terms, read_as(self.columns, self.unused_columns))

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
        columns = {"columns": columns_frame(self.columns, self.unused_columns)} if self.columns else {}
        return {"assets": frame.drop(columns=[name for name in idle if idle[name]])} | columns

    def _contents(self) -> dict[str, Any]:
        assets = [{"asset": each.asset} | vars(each) for each in self.assets]
        return {"time_unit": self.time_unit, "columns": self.columns, "assets": assets}

    def plot(self) -> "Figure":
        """Draw the remaining life of the most urgent assets."""
        from cbmlab.tasks.advise.figures import advice_plot

        return advice_plot(self.to_frame(), [each.due for each in self.assets], self.time_unit)


def advise(
    model: ModelLike,
    readings: TableLike | None = None,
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
    Without `readings`, the assets are the model's own as they are today: those of its register, if it has one.
    """
    study = load(model, parameters)
    if not isinstance(study.model, Model):
        raise InputError(f"{study.name}: has no components to advise on; give a model of a system.")
    if within is not None and not (isinstance(within, int | float) and 0 < within < math.inf):
        raise InputError(f"--within is {show(within)}; it must be a positive, finite time.")
    if layout not in (None, *WIDE_LAYOUTS):
        raise InputError(f"--layout is {show(layout)}. {suggest(str(layout), WIDE_LAYOUTS)}")
    options = {"sheet": sheet, "decimal": decimal, "date_order": date_order, "encoding": encoding}
    parts = {"unit": unit, "time": time, "event": event, "installed": installed}
    named = [value] if isinstance(value, str) else value
    if readings is None:
        _require_state_today(study.model, options | parts | {"value": named, "where": where, "layout": layout})
    table = None if readings is None else read_table(readings, **options, where=where)
    study, notes = _choose_policy(study, best, set(parameters or ()))
    plant = cast(Model, study.model)
    advisers, columns, unused = Advisers(study, within), dict[str, str](), list[str]()
    if table is None:
        today = ((name, assets_today(name, plant.components[name])) for name in chosen_components(plant, component))
        read = [(name, each.condition, advisers.advise(name, each)) for name, copies in today for each in copies]
        remarks = [sentence(note) for note in advisers.notes()]
    else:
        read = []
        for name, roles, fitted in _readings(table, study, component, parts, named, layout):
            with naming_guesses(table.source, roles.table.reading):
                found = read_assets(roles, plant.components[name], fitted, named, plant.time_unit)
                own = ((advisers.tag(each.name) or name, each) for each in found)
                read += [(kind, each.condition, advisers.advise(kind, each)) for kind, each in own]
            for note in advisers.notes():
                roles.table.note(note)
            columns |= roles.chosen
            unused += roles.unused
        remarks = table.notes
    assets, assumed = by_table(plant, read) if plant.policy else ([advice for _, _, advice in read], [])
    assets.sort(
        key=lambda each: (each.action != CORRECTIVE, not each.due, -each.failure_chance, each.remaining_life.value)
    )
    return Advice(
        tuple(assets),
        plant.time_unit,
        columns,
        (*register_notes(study), *policy_notes(plant), *remarks, *assumed, *notes),
        tuple(name for name in dict.fromkeys(unused) if name not in columns.values()),
        terms=Terms.of(study),
    )


def _require_state_today(model: Model, options: Mapping[str, Any]) -> None:
    if given := [name for name, value in options.items() if value]:
        raise InputError(f"--{given[0].replace('_', '-')} is about a table of readings; name one, or leave it out.")
    if not model.tags and not any(component.today for component in model.components.values()):
        raise InputError("there are no assets to advise on; name a table of readings, or give the model a register.")


def _readings(
    table: Table,
    study: Study,
    chosen: str | None,
    parts: Mapping[str, str | None],
    named: Sequence[str],
    layout: str | None,
) -> Iterator[tuple[str, Roles, FitRecord | None]]:
    """Yield a component, the rows about it or about the tags of its type, and its fit."""
    model, records = cast(Model, study.model), fit_records(study)

    def fit_of(name: str) -> FitRecord | None:
        return records.get(model.tags[name].type or name if name in model.tags else name)

    def in_rows(rows: Table, names: Iterable[str]) -> Table:
        gauges = [each for name in names for each in _names_of_readings(model.components[name], fit_of(name), named)]
        kept = [each for each in (parts["event"], parts["installed"]) if each]
        unit, time, layouts = parts["unit"], parts["time"], [layout] if layout else []
        return readings_in_rows(rows, layouts, unit=unit, time=time, value=list(dict.fromkeys(gauges)), keep=kept)

    if model.tags:
        table = in_rows(table, model.components)
        column = tag_column(table, model, parts["unit"])
        groups, parts = by_type(table, model, column, chosen), {**parts, "unit": column}
    else:
        groups = ((name, in_rows(rows, [name])) for name, rows in _by_component(table, model, chosen))
    for name, rows in groups:
        yield name, Roles(replace(rows, reading=Reading()), dict(parts)), fit_of(name)


def _names_of_readings(component: Component, fitted: FitRecord | None, named: Sequence[str]) -> list[str]:
    """Return the columns that, if a table has any, show that it has a row for each reading."""
    known = [fitted.column or "", *fitted.bands] if fitted else []
    return [*(text.rpartition("=")[2] for text in named), *component.degradation, *known, "stage", "covariate_1"]


def _choose_policy(study: Study, best: bool, changed: set[str]) -> tuple[Study, list[str]]:
    """Return the study to advise by. The policy that a fit writes is only a start, so its user is told."""
    if getattr(study.model, "policy", None) is not None:  # which takes the place of the rules that the decisions set
        if best:
            raise InputError(
                "--best tunes the model's own rules, but it follows a policy for the whole plant; "
                "leave out --best, or the model's policy."
            )
        return study, []
    if best:
        from cbmlab.tasks.optimize.task import optimize

        optimum = optimize(study)
        if not optimum.feasible:
            raise InfeasibleError(f"{study.name}: {optimum.headline}")
        study = study.with_parameters(optimum.chosen)
    decisions = study.goal.decisions if study.goal else {}
    policy = Terms.of(study).settings({name: study.parameters[name] for name in decisions})
    if best:
        return study, [f"The policy is the best found: {policy}.", *optimum.notes]
    if decisions and fit_records(study) and set(study.members(changed)).isdisjoint(decisions):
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
