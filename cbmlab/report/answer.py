"""The top of the report on a system: what to do, and what that gains."""

from collections.abc import Iterator

from cbmlab.output.brief import Table
from cbmlab.output.safety import safety_scope, safety_verdict
from cbmlab.output.wording import amount, interval, is_share, measure_words, number, percent, plural, sentence
from cbmlab.report.curves import breaks_a_limit
from cbmlab.report.decisions import decision_label, what_it_sets
from cbmlab.report.findings import Findings, Measures
from cbmlab.report.page import Answer, Tile
from cbmlab.tasks.optimize.result import Optimum
from sim.estimating.estimate import Estimate
from sim.model.money import PRESENT_VALUES
from sim.model.resources import minutes_in
from sim.model.safety import SAFETY_MEASURES
from sim.model.study import Goal, Study
from sim.model.system import Model

_WORTH_A_CHANGE = 1e-3  # of the measure; no input is known well enough to trust a smaller gain
_WORTH_A_WARNING = 0.02  # by which another measure gets worse
_COSTS = ("cost_rate", "total_cost", *PRESENT_VALUES)
_KEY_MEASURES = ("cost_rate", "total_cost", "availability", "failure_frequency", "discounted_cost", "mean_down_time")
_WATCHED = ("cost_rate", "unavailability", "failure_frequency")
_MOST_TILES = 4


def policy_label(optimum: Optimum | None) -> str:
    """Return what to call the policy that the page describes."""
    if optimum is None:
        return "present"
    if not optimum.feasible:
        return "nearest"
    must_change = optimum.saving is None or breaks_a_limit(optimum.goal, optimum.present_measures)
    if must_change or _clearly_gains(optimum):
        return "recommended"
    return "best" if optimum.decision == optimum.present else "alternative"


def system_answer(study: Study, findings: Findings) -> Answer:
    """Return the verdict, the key figures and the decisions."""
    optimum, unit, measures = findings.optimum, findings.model.time_unit, findings.measures
    simulation, validation = findings.evaluation.simulation, findings.evaluation.validation
    span, cautions = (
        _span(simulation.run.horizon, unit),
        list(validation.solution.notes if validation else simulation.notes),
    )
    if "discounted_cost" in simulation.measures:  # which the page then takes from the simulation
        cautions = [note for note in cautions if not note.startswith("discounted_cost is left out")]
    if optimum is None:
        verdict = _state_of_affairs(measures, unit)
        words = [f"These are means {span}. No decision is left open, so this page describes the system as it stands."]
    else:
        verdict, words = _verdict(optimum, unit), [*_comparison(optimum, unit, span), *_limits(optimum.goal, unit)]
        cautions = [*_trade_offs(optimum, unit), *optimum.notes, *cautions]
    if "pfd" in measures:
        simulated = measures["pfd"].low is not None or "pfd" not in findings.evaluation.exact
        lead = safety_verdict(measures, simulated=simulated)
        verdict = f"{sentence(policy_label(optimum))} policy: {lead} {verdict}" if optimum else lead
        words.insert(0, safety_scope(simulated=simulated))
    elif _looks_like_a_safety_function(findings):
        words.append(
            f"If this is a safety function, its PFD is {measures['unavailability'].value:.2e}; "
            "write safety_function = true at the top of the model to lead with that and its SIL band."
        )
    currency = findings.model.currency or "the model's own currency"
    words += [f"Costs are in {currency}."] if float(measures.get("cost_rate", 0)) else []
    return Answer(
        verdict=verdict,
        explanation=" ".join(words),
        tiles=_tiles(findings),
        table=_decisions(study, optimum) if optimum else None,
        cautions=list(dict.fromkeys(cautions)),
        good=optimum is None or optimum.feasible,
    )


def _looks_like_a_safety_function(findings: Findings) -> bool:
    model = findings.model
    if not isinstance(model, Model) or "unavailability" not in findings.measures:
        return False
    return all(each.hidden_modes and (each.inspection or each.tests) for each in model.components.values())


def _per_year(unit: str) -> float | None:
    """Return how many time units make a year, if that is known and not 1."""
    length, year = minutes_in(unit), minutes_in("year")
    return year / length if length and year and length != year else None


def _shown_per(name: str, unit: str) -> tuple[float, str]:
    """Return a factor on a measure, and the unit of time that it is then in. Failures read best by the year."""
    yearly = _per_year(unit) if name == "failure_frequency" else None
    return (yearly, "year") if yearly else (1.0, unit)


def _span(horizon: float | None, unit: str) -> str:
    if horizon is None:
        return "in the long run"
    years = horizon / (_per_year(unit) or float("inf"))
    return f"over the first {number(horizon, 6)} {plural(unit)}" + f" ({number(years, 3)} years)" * (years > 1.5)


def _state_of_affairs(measures: Measures, unit: str) -> str:
    cost = float(measures.get("cost_rate", 0.0))
    costs = f", and costs {number(cost)} per {unit}" if cost else ""
    return f"The system is available {amount('availability', measures['availability'].value)} of the time{costs}."


def _room(goal: Goal, measures: Measures) -> float:
    """Return what a gain is a share of: the measure itself or, of a chance to be raised, what it lacks of 1."""
    value = float(measures.get(goal.measure, 0.0))
    return 1 - value if goal.maximize and is_share(goal.measure) else abs(value)


def _clearly_gains(optimum: Optimum) -> bool:
    saving = optimum.saving or Estimate(0.0)
    is_sure = optimum.by == "exact" or (saving.low or 0.0) > 0
    return is_sure and saving.value > _WORTH_A_CHANGE * _room(optimum.goal, optimum.present_measures)


def _verdict(optimum: Optimum, unit: str) -> str:
    goal, before = optimum.goal, optimum.present_measures
    if not optimum.feasible:
        return "No policy that was tried meets the limits."
    if optimum.saving is None:
        return "Adopt the policy below."
    if breaks_a_limit(goal, before):
        return "Change the policy: the present one breaks a limit."
    if not _clearly_gains(optimum):
        return "Keep the present policy: none that was tried is clearly better."
    if goal.minimize in _COSTS and float(before.get(goal.measure, 0.0)) > 0:
        return f"Change the policy, and cut the cost by {percent(optimum.saving.value / _room(goal, before), 2)}."
    if goal.maximize == "availability" or goal.minimize == "unavailability":
        return f"Change the policy, and cut downtime by {percent(optimum.saving.value / _room(goal, before), 2)}."
    return f"Change the policy, to {'lower' if goal.minimize else 'raise'} the {measure_words(goal.measure, unit)}."


def _comparison(optimum: Optimum, unit: str, span: str) -> Iterator[str]:
    name, label = optimum.goal.measure, policy_label(optimum)
    span = "over all future time" if name in PRESENT_VALUES and optimum.horizon is None else span
    start = f"Under the {label} policy, the {measure_words(name, unit)} is {amount(name, optimum.best.value)} {span}"
    if optimum.saving is None:
        yield f"{start}. The present policy could not be evaluated."
    elif optimum.decision == optimum.present:
        yield f"{start}. That policy is the present one."
    else:
        yield f"{start}, against {amount(name, float(optimum.present_measures.get(name, 0.0)))} at present."
        yield _saving(optimum, optimum.saving, unit)


def _saving(optimum: Optimum, saving: Estimate, unit: str) -> str:
    name, yearly = optimum.goal.measure, _per_year(unit)
    scale, units = 1.0, ""
    if name == "cost_rate":
        scale, units = (yearly, " a year") if yearly else (1.0, f" per {unit}")
    elif name in ("availability", "unavailability") and yearly:
        scale, units = yearly, f" {plural(unit)} of service a year"
    elif is_share(name):
        scale, units = 100.0, " percentage points"
    word = "loss" if saving.value < 0 else "saving" if optimum.goal.minimize else "gain"
    scale *= -1 if saving.value < 0 else 1
    doubt = "by exact calculation" if optimum.by == "exact" else "in one simulated run"
    if saving.low is not None and saving.high is not None:
        doubt = "95% interval " + " to ".join(
            number(end, 3) for end in sorted((saving.low * scale, saving.high * scale))
        )
    return f"That is a {word} of {number(saving.value * scale, 3)}{units} ({doubt})."


def _limits(goal: Goal, unit: str) -> Iterator[str]:
    for name, limit in goal.subject_to.items():
        bounds = [f"{key.replace('_', ' ')} {amount(name, getattr(limit, key))}" for key in limit.given(*vars(limit))]
        yield f"The {measure_words(name, unit)} must be {' and '.join(bounds)}."


def _trade_offs(optimum: Optimum, unit: str) -> Iterator[str]:
    """Yield what the better policy gives up, which a figure for the goal alone would hide."""
    for name in _WATCHED if policy_label(optimum) == "recommended" else ():
        before, after = (float(each.get(name, 0.0)) for each in (optimum.present_measures, optimum.measures))
        if optimum.present_measures and after > before + _WORTH_A_WARNING * abs(before):
            scale, per = _shown_per(name, unit)
            change = f"from {amount(name, before * scale)} to {amount(name, after * scale)}"
            yield f"In return, expect a rise in {measure_words(name, per)}, {change}."


def _tiles(findings: Findings) -> list[Tile]:
    optimum, measures = findings.optimum, findings.measures
    named = [optimum.goal.measure, *optimum.goal.subject_to] if optimum else []
    telling = [name for name in _KEY_MEASURES if float(measures.get(name, 0)) not in (0, is_share(name))]
    safety = [name for name in SAFETY_MEASURES if name in measures]
    names = list(dict.fromkeys([*safety, *named, *telling] or ["availability"]))[:_MOST_TILES]
    before = optimum.present_measures if optimum else {}
    return [
        _tile(name, measures.get(name, Estimate(0.0)), before.get(name), findings.model.time_unit) for name in names
    ]


def _tile(name: str, now: Estimate, before: Estimate | None, unit: str) -> Tile:
    scale, per = _shown_per(name, unit)
    remarks = [f"at present {amount(name, before.value * scale)}"] if before else []
    if now.low is not None and now.high is not None and now.low < now.high:
        remarks.append(f"95%: {interval(name, Estimate(now.value, now.low * scale, now.high * scale))}")
    return Tile(sentence(measure_words(name, per)), amount(name, now.value * scale), remarks)


def _decisions(study: Study, optimum: Optimum) -> Table:
    rows = [
        [
            f"{decision_label(study, name)}\n{what_it_sets(study, name)}".strip(),
            number(optimum.present[name]),
            number(optimum.decision[name]) + " or never" * (name in optimum.unbounded),
            f"{number(allowed.low)} to {number(allowed.high)}",
        ]
        for name, allowed in optimum.goal.decisions.items()
    ]
    return Table(["Decision, and what it sets", "Present", sentence(policy_label(optimum)), "Range searched"], rows)
