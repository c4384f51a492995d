"""cbmlab fit repairs: how often repaired units fail as they age, and how much a repair restores."""

from functools import partial
from typing import Any

import pandas as pd

from analytic.distributions import Weibull
from analytic.errors import InputError
from analytic.fitting.maximum import Maximum
from analytic.fitting.repairs import REPAIRS, Histories, fit_counts, fit_repairs, laplace_test
from cbmlab.files.tables import Table, TableLike
from cbmlab.output.wording import counted
from cbmlab.tasks.fit.life.fitting import replacement_policy
from cbmlab.tasks.fit.options import Options
from cbmlab.tasks.fit.piece import Piece, age_policy, search
from cbmlab.tasks.fit.records import span_in_words
from cbmlab.tasks.fit.repairs.reading import Events, read_events
from cbmlab.tasks.fit.result import Fit, rank, report

OPTIONS = "event entry count installed cost failed replaced repair start end fix"
_TITLES = {
    "minimal": "Power-law process (minimal repair)",
    "kijima-1": "Weibull life with Kijima I repair",
    "kijima-2": "Weibull life with Kijima II repair",
}


def fit(data: TableLike, options: Options) -> Fit:
    """Fit the power-law process, with Kijima's models beside it; or the model named; or the best."""
    chosen = options.choice("repair", REPAIRS)
    roles = options.roles(data)
    events = read_events(roles, options)
    histories, table = events.histories, roles.table
    failures, trend = int(histories.failed.sum()), _trend(histories)
    watched = span_in_words(float((histories.end - histories.start).sum()), events.time_unit)
    table.reading.sentence = (
        f"{counted(failures, 'failure')} of {counted(events.units, 'unit')}, at ages up to "
        f"{span_in_words(float(histories.end.max()), events.time_unit)}, in {watched} of watching in all."
    )
    fits = _fit_models(table, events, chosen, options)
    best = next(iter(fits))
    model = "minimal" if options.repair is None and "minimal" in fits else best
    if fits[best].aic < fits[model].aic - 2:
        table.note(f"{best} repair fits better than {model}; choose it with --repair {best}.")
    if fits[model].values["shape"] <= 1 and "shape" not in fits[model].held:
        table.note("the fitted hazard does not rise with age, so replacing by age cannot pay.")
    tables = {"trend": pd.DataFrame([trend])} if trend else {}
    if events.mean_costs:
        tables["mean cost of an event"] = pd.DataFrame([events.mean_costs])
    return report(
        "repairs",
        model,
        fits,
        table,
        columns=roles.chosen,
        details={"units": events.units, "failures": failures, "trend": trend, "mean_costs": events.mean_costs},
        summary="Weibull life, renewed at each failure." if events.failures_renew else f"{_TITLES[model]}.",
        piece=_piece(_with_costs(options, events, table), model, fits[model], events),
        plotted=(histories, model, fits[model].values, events.time_unit),
        tables=tables,
    )


def _fit_models(table: Table, events: Events, chosen: str | None, options: Options) -> dict[str, Maximum]:
    kijima = chosen not in (None, "minimal")
    held = options.held(["shape", "scale", *["age_kept"] * kijima], chosen or "minimal repair")
    remedy, periods = "Add events, or see --end.", events.periods
    if periods is None:
        fit_one = partial(fit_repairs, events.histories, held=held)
        models = [chosen] if chosen else ["minimal"] if events.failures_renew else REPAIRS
        return rank(table, models, fit_one, remedy, contest=options.repair is not None)
    if kijima:
        raise InputError(f"{table.source}: --repair {chosen} needs the time of each failure, not counts by period.")
    return rank(table, ["minimal"], lambda _: fit_counts(periods, held), remedy)


def _trend(histories: Histories) -> dict[str, Any] | None:
    if (test := laplace_test(histories)) is None:
        return None
    score, p_value = test
    verdict = "no clear trend" if p_value >= 0.05 else f"failures come {'faster' if score > 0 else 'slower'} with age"
    return {"test": "Laplace", "score": score, "p_value": p_value, "verdict": verdict}


def _with_costs(options: Options, events: Events, table: Table) -> Options:
    """Fill in the costs that were not given from the data, if that makes them complete."""
    taken = {name: cost for name, cost in events.mean_costs.items() if getattr(options, name) is None}
    if not taken or len(taken) + len(options.given("failure_cost", "preventive_cost")) < 2:
        return options
    table.note(f"the model takes {' and '.join(taken)} from the mean cost of such events.")
    return options.model_copy(update=taken)


def _piece(options: Options, model: str, found: Maximum, events: Events) -> Piece:
    life = {"life": {"distribution": "weibull", "shape": "$shape", "scale": "$scale"}}
    if events.failures_renew:
        policy = replacement_policy(Weibull(shape=found.values["shape"], scale=found.values["scale"]))
        return Piece(options, found, events.time_unit, life, policy, record={"family": "weibull"})
    effect = "minimal" if model == "minimal" else {model.replace("-", "_"): "$age_kept"}
    keys = {**life, "corrective": {"effect": effect}}
    shape, scale, oldest = found.values["shape"], found.values["scale"], float(events.histories.end.max())
    # Under minimal repair the best age is where (shape - 1) times the mean count equals the ratio of the costs.
    ratio = (options.preventive_cost or 1.0) / (options.failure_cost or 1.0)
    age = scale * (ratio / (shape - 1)) ** (1 / shape) if shape > 1.05 else oldest
    policy = age_policy(search(age, age / 20, age * 20), effect)
    return Piece(options, found, events.time_unit, keys, policy, record={"family": "weibull"}, horizon=oldest)
