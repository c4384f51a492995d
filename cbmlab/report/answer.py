"""The top of the report on a system: what to do, and what that gains."""

import math
from collections.abc import Iterator

from cbmlab.output.brief import Table
from cbmlab.output.overview import main_measures, state_of_affairs
from cbmlab.output.policies import what_to_do
from cbmlab.output.rounding import setting
from cbmlab.output.safety import safety_scope, safety_verdict
from cbmlab.output.terms import Quantity, Terms
from cbmlab.output.wording import is_share, per_year, percent, plural, sentence
from cbmlab.report.curves import breaks_a_limit
from cbmlab.report.findings import Findings, Measures
from cbmlab.report.page import Answer, Tile
from cbmlab.report.plain_words import in_plain_words
from cbmlab.tasks.optimize.result import AT_THE_TOP, Optimum
from sim.estimating.estimate import Estimate
from sim.model.money import PRESENT_VALUES
from sim.model.safety import SAFETY_MEASURES
from sim.model.study import Goal
from sim.model.system import Model

_WORTH_A_CHANGE = 1e-3  # of the measure; no input is known well enough to trust a smaller gain
_WORTH_A_WARNING = 0.02  # by which another measure gets worse
_COSTS = ("cost_rate", "total_cost", *PRESENT_VALUES)
_KEY_MEASURES = ("cost_rate", "total_cost", "availability", "failure_frequency", "discounted_cost", "mean_down_time")
_WATCHED = ("cost_rate", "unavailability", "failure_frequency")
_MOST_TILES, _LONGEST_ACTION = 4, 100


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


def system_answer(findings: Findings) -> Answer:
    """Return the verdict, the key figures and the decisions."""
    optimum, terms, measures = findings.optimum, findings.terms, findings.measures
    simulation, validation = findings.evaluation.simulation, findings.evaluation.validation
    span, cautions = terms.span(simulation.run.horizon), [*(validation.solution if validation else simulation).notes]
    if "discounted_cost" in simulation.measures:  # which the page then takes from the simulation
        cautions = [note for note in cautions if not note.startswith("discounted_cost is left out")]
    if optimum is None:
        verdict = state_of_affairs(measures, terms, simulation.run.horizon, simulated=True)
        words = ["No decision is left open, so this page describes the system as it stands."]
    else:
        verdict, *words = *_verdict(optimum), *_comparison(optimum, span), *_limits(optimum.goal, terms)
        cautions = [*_trade_offs(optimum), *(note for note in optimum.notes if "had no effect" not in note), *cautions]
    if "pfd" in measures:
        simulated = measures["pfd"].low is not None or "pfd" not in findings.evaluation.exact
        lead = safety_verdict(measures, simulated=simulated)
        verdict = f"{sentence(policy_label(optimum))} policy: {lead} {verdict}" if optimum else lead
        words.insert(0, safety_scope(simulated=simulated))
    elif _looks_like_a_safety_function(findings):
        pfd = f"PFD {measures['unavailability'].value:.2e}: that is the chance of being unable to act on demand."
        verdict, words = (verdict, [*words, pfd]) if optimum else (pfd, [verdict, *words])
        words.append("No SIL band is given, since the model is not marked as a safety function.")
    if float(measures.get("cost_rate", 0)) and not terms.currency:
        words.append("Costs are in the model's own currency.")
    return Answer(
        verdict=verdict,
        explanation=" ".join(words),
        tiles=_tiles(findings),
        table=_decisions(optimum) if optimum else None,
        cautions=list(dict.fromkeys(in_plain_words(note, terms, findings.model) for note in cautions)),
        good=optimum is None or optimum.feasible,
    )


def _looks_like_a_safety_function(findings: Findings) -> bool:
    model = findings.model
    if not isinstance(model, Model) or "unavailability" not in findings.measures:
        return False
    return all(each.hidden_modes and (each.inspection or each.tests) for each in model.components.values())


def _room(goal: Goal, measures: Measures) -> float:
    """Return what a gain is a share of: the measure itself or, of a chance to be raised, what it lacks of 1."""
    value = float(measures.get(goal.measure, 0.0))
    return 1 - value if goal.maximize and is_share(goal.measure) else abs(value)


def _clearly_gains(optimum: Optimum) -> bool:
    saving = optimum.saving or Estimate(0.0)
    is_sure = optimum.by == "exact" or (saving.low or 0.0) > 0
    return is_sure and saving.value > _WORTH_A_CHANGE * _room(optimum.goal, optimum.present_measures)


def _verdict(optimum: Optimum) -> list[str]:
    """Return what to do and why. If that is too long for a heading, what to do follows in a second sentence."""
    if not optimum.feasible:
        return ["No policy that was tried meets the limits."]
    if policy_label(optimum) != "recommended":
        return ["Keep the present policy: none that was tried is clearly better."]
    action, why = what_to_do(optimum.chosen, optimum.present, optimum.terms), _reason(optimum)
    if len(action) <= _LONGEST_ACTION and not action.startswith("change"):
        return [f"{action[:1].upper()}{action[1:]}{why}."]
    return [f"Change the policy{why}.", f"What to do: {action}."]


def _reason(optimum: Optimum) -> str:
    goal, before = optimum.goal, optimum.present_measures
    if optimum.saving is None:
        return ""
    if breaks_a_limit(goal, before):
        return ": the present policy breaks a limit"
    is_cost = goal.minimize in _COSTS and float(before.get(goal.measure, 0.0)) > 0
    if is_cost or goal.maximize == "availability" or goal.minimize == "unavailability":
        share = percent(optimum.saving.value / _room(goal, before), 2) + " or more" * bool(optimum.unbounded)
        return f", to cut {'the cost' if is_cost else 'downtime'} by {share}"
    return f", to {'lower' if goal.minimize else 'raise'} the {optimum.terms.measure(goal.measure).words}"


def _comparison(optimum: Optimum, span: str) -> Iterator[str]:
    name, label = optimum.goal.measure, policy_label(optimum)
    span = "over all future time" if name in PRESENT_VALUES and optimum.horizon is None else span
    goal = optimum.terms.measure(name, optimum.best)
    start = f"{sentence(span)}, the {goal.words} is {goal.amount(optimum.best)} under the {label} policy"
    if optimum.saving is None:
        yield f"{start}. The present policy could not be evaluated."
    elif optimum.decision == optimum.present:
        yield f"{start}. That policy is the present one."
    else:
        yield f"{start}, against {goal.amount(optimum.present_measures.get(name, 0.0))} at present."
        yield _saving(optimum, optimum.saving)
    if optimum.unbounded:
        yield AT_THE_TOP


def _saving(optimum: Optimum, saving: Estimate) -> str:
    name, terms = optimum.goal.measure, optimum.terms
    quantity, yearly = terms.measure(name, optimum.best).of_differences(saving), per_year(terms.time_unit)
    if name == "cost_rate":
        per = "a year" if yearly else f"per {terms.time_unit}"
        quantity = Quantity("", f"{quantity.unit} {per}".strip(), yearly or 1.0)
    elif name in ("availability", "unavailability") and yearly:
        quantity = Quantity("", f"{plural(terms.time_unit)} of service a year", yearly)
    word = "loss" if saving.value < 0 else "saving" if optimum.goal.minimize else "gain"
    if saving.value < 0:
        saving = Estimate(-saving.value, *(None if end is None else -end for end in (saving.high, saving.low)))
    interval = quantity.figures(saving).interval
    doubt = "by exact calculation" if optimum.by == "exact" else "in one simulated run"
    return f"That is a {word} of {quantity.amount(saving)} ({f'95% interval {interval}' if interval else doubt})."


def _limits(goal: Goal, terms: Terms) -> Iterator[str]:
    for name, limit in goal.subject_to.items():
        quantity = terms.measure(name)
        bounds = [
            f"{key.replace('_', ' ')} {quantity.amount(getattr(limit, key))}" for key in limit.given(*vars(limit))
        ]
        yield f"The {quantity.words} must be {' and '.join(bounds)}."


def _trade_offs(optimum: Optimum) -> Iterator[str]:
    """Yield what the better policy gives up, which a figure for the goal alone would hide."""
    for name in _WATCHED if policy_label(optimum) == "recommended" and optimum.present_measures else ():
        before, after = (each.get(name, Estimate(0.0)) for each in (optimum.present_measures, optimum.measures))
        if after.value > before.value + _WORTH_A_WARNING * abs(before.value):
            quantity = optimum.terms.measure(name)
            change = f"from {quantity.amount(before)} to {quantity.amount(after)}"
            yield f"In return, expect a rise in {quantity.words}, {change}."


def _tiles(findings: Findings) -> list[Tile]:
    optimum, measures = findings.optimum, findings.measures
    named = [optimum.goal.measure, *optimum.goal.subject_to] if optimum else []
    telling = [name for name in _KEY_MEASURES if float(measures.get(name, 0)) not in (0, is_share(name))]
    telling[2:2] = ["production_availability"] * ("production_availability" in main_measures(measures))
    safety = [name for name in SAFETY_MEASURES if name in measures]
    names = list(dict.fromkeys([*safety, *named, *telling] or ["availability"]))
    before = optimum.present_measures if optimum else {}
    tiles = [_tile(name, measures.get(name, Estimate(0.0)), before.get(name), findings.terms) for name in names]
    if not (safety or optimum) and _looks_like_a_safety_function(findings):
        tiles.insert(0, _tile("pfd", measures["unavailability"], None, findings.terms))
    return tiles[:_MOST_TILES]


def _tile(name: str, now: Estimate, before: Estimate | None, terms: Terms) -> Tile:
    quantity = terms.measure(name, now)
    figures = quantity.figures(now)
    remarks = [f"at present {quantity.figures(before).value}"] if before else []
    remarks += [f"95%: {figures.interval}"] if figures.interval else []
    return Tile(sentence(quantity.heading), figures.value, remarks)


def _decisions(optimum: Optimum) -> Table:
    rows = []
    for name, allowed in optimum.goal.decisions.items():
        parameter, chosen = optimum.terms.parameter(name), optimum.chosen[name]
        advice = parameter.never if chosen == math.inf and parameter.never else setting(chosen)
        searched = f"{setting(allowed.low)} to {setting(allowed.high)}"
        words = f"{sentence(parameter.heading)}\n{parameter.sets}".strip()
        rows.append([words, setting(optimum.present[name]), advice, searched])
    return Table(["Decision, and what it sets", "Present", sentence(policy_label(optimum)), "Range searched"], rows)
