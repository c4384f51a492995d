"""The exact measures of each period of a horizon."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from analytic.rounding import exceeds
from cbmlab.exact.choice import answer
from cbmlab.exact.completing.measures import checked
from cbmlab.exact.completing.safety import with_safety
from cbmlab.exact.first_failure.method import LIVES
from cbmlab.exact.method import Answer
from cbmlab.exact.structure.composition import Service
from sim.model.budget import hours_in, is_total, mean_demand
from sim.model.graph import StateGraph
from sim.model.inspection import Inspection
from sim.model.periods import Span
from sim.model.proof_tests import ProofTest
from sim.model.spec import FrozenDict, Spec
from sim.model.system import Model
from sim.model.work import Work

Measures = dict[str, float]
Job = Work | Inspection | ProofTest

_JOB_KINDS = ("corrective", "preventive", "inspection")
_NOT_SUMS = (*LIVES, "mission_reliability", "mean_up_time", "mean_down_time", "risk_reduction")
_OVER_EVENTS = (*_NOT_SUMS, "criticality.", "waiting_time.", "fill_rate.")


def forecast(model: Model | StateGraph, spans: Sequence[Span], whole: Mapping[str, float]) -> list[Measures]:
    """Return the measures of the whole horizon, given its means, and then of each period. All have the totals."""
    ends = [span.end for span in spans]
    means = [each.measures for each in _by_period(model, ends)]
    counts = _counts(model, ends) if isinstance(model, Model) else [{} for _ in spans]
    periods = [
        {**found, **_production(model, found, span), **_totals(model, found, counted, span)}
        for span, found, counted in zip(spans, means, counts, strict=True)
    ]
    names = dict.fromkeys(name for period in periods for name in period if is_total(name))
    sums = {name: math.fsum(period.get(name, 0.0) for period in periods) for name in names}
    overall = {**whole, **_production(model, whole, Span(0.0, ends[-1])), **sums}
    kept = [name for name in overall if name not in sums or sums[name] or "." not in name]
    # What a period lacks is zero, unless it is a mean over events of which the period has none.
    zeros = dict.fromkeys((name for name in kept if not name.startswith(_OVER_EVENTS)), 0.0)
    periods = [zeros | period for period in periods]
    return [{name: each[name] for name in kept if name in each} for each in (overall, *periods)]


def _by_period(model: Model | StateGraph, ends: Sequence[float]) -> list[Answer]:
    """Return the answers from zero to the first end, from there to the next, and so on."""
    whole = answer(model, ends[-1])
    with np.errstate(all="ignore"):
        periods = whole.by_period(ends) if whole.by_period else _by_differences(model, ends)
    lengths = np.diff([0.0, *ends]).tolist()
    found = [checked(partial(Answer, whole.method, each), span) for each, span in zip(periods, lengths, strict=True)]
    return [with_safety(model, each) for each in found]


def _by_differences(model: Model | StateGraph, ends: Sequence[float]) -> list[dict[str, float]]:
    def totals(end: float) -> dict[str, float]:
        means = answer(model, end).measures
        weights = {name: means["failure_frequency"] * end for name in means if name.startswith("criticality.")}
        weights["discounted_cost"] = 1.0
        return {name: mean * weights.get(name, end) for name, mean in means.items() if name not in _NOT_SUMS}

    def between(start: float, end: float, before: Mapping[str, float], after: Mapping[str, float]) -> dict[str, float]:
        gains = {name: total - before.get(name, 0.0) for name, total in after.items()}
        gains = {name: gain if exceeds(after[name], after[name] - gain) else 0.0 for name, gain in gains.items()}
        return {name: gain / (1.0 if name == "discounted_cost" else end - start) for name, gain in gains.items()}

    spans, sums = pairwise([0.0, *ends]), pairwise([{}, *map(totals, ends)])
    return [between(*span, *pair) for span, pair in zip(spans, sums, strict=True)]


def _full_flow(model: Model | StateGraph) -> float:
    if isinstance(model, StateGraph):
        return max(state.output for state in model.states.values())
    return float(Service(model).wanted[0])


def _production(model: Model | StateGraph, means: Mapping[str, float], span: Span) -> Measures:
    capacity, demand = means["mean_capacity"], mean_demand(model, span.start, span.end)
    flow = capacity if demand is None else max(demand - means.get("expected_shortfall", 0.0), 0.0)
    wanted = _full_flow(model) if demand is None else demand
    met = wanted - means["expected_shortfall"] if "expected_shortfall" in means else flow
    return {"production": flow} | ({"production_availability": max(met, 0.0) / wanted} if wanted else {})


def _totals(model: Model | StateGraph, means: Mapping[str, float], counts: Measures, span: Span) -> Measures:
    rates = {"total_cost" + name.removeprefix("cost_rate"): means[name] for name in means if name[:9] == "cost_rate"}
    rates["failures"] = rates["system_failures"] = means["failure_frequency"]
    if isinstance(model, Model):
        units = {
            name: each.count * means.get(f"failure_frequency.{name}", 0.0) for name, each in model.components.items()
        }
        people = {name: crew.size * means.get(f"utilisation.{name}", 0.0) for name, crew in model.crews.items()}
        rates |= _with_sum("failures", units) | counts
        rates |= _with_sum("crew_hours", {name: busy * hours_in(model) for name, busy in people.items()})
    rates |= {"downtime": means["unavailability"], "total_production": _production(model, means, span)["production"]}
    return {name: rate * span.length for name, rate in rates.items()}


def _with_sum(family: str, parts: Measures) -> Measures:
    named = {f"{family}.{name}": value for name, value in parts.items()}
    return {family: math.fsum(parts.values())} | named if parts else {}


def _counts(model: Model, ends: Sequence[float]) -> list[Measures]:
    """Return how often jobs start and spares are used. If a job costs 1, any method gives that as its cost rate."""
    jobs = _frequencies(model, ends, lambda job: True)
    spares: list[Measures] = [{} for _ in ends]
    for name in model.spares:
        uses = _frequencies(model, ends, partial(_uses, name))
        for used, by_kind in zip(spares, uses, strict=True):
            used[name] = math.fsum(by_kind.values())
    return [_with_sum("jobs", each) | _with_sum("spares_used", used) for each, used in zip(jobs, spares, strict=True)]


def _uses(stock: str, job: Job) -> bool:
    return isinstance(job, Work) and job.spare == stock


def _frequencies(model: Model, ends: Sequence[float], counts: Callable[[Job], bool]) -> list[Measures]:
    priced = model.replace(components=_repriced(model.components, counts), discount_rate=0.0)
    found = _by_period(priced, ends)
    return [{kind: each.measures.get(f"cost_rate.{kind}", 0.0) for kind in _JOB_KINDS} for each in found]


def _repriced(part: Any, counts: Callable[[Job], bool]) -> Any:
    """Return a part of a model in which each job costs 1 if it counts, and else nothing."""
    if isinstance(part, Job):
        return part.replace(cost=float(counts(part)))
    if isinstance(part, Spec):
        return part.model_copy(update={key: _repriced(getattr(part, key), counts) for key in part.model_fields_set})
    if isinstance(part, Mapping):
        return FrozenDict({name: _repriced(item, counts) for name, item in part.items()})
    return part
