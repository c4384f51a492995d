"""A chosen policy for a reader: what to do, what that gains, and each decision beside its present value."""

import math
import re
from collections.abc import Iterable, Mapping

from cbmlab.output.brief import Table
from cbmlab.output.rounding import setting
from cbmlab.output.terms import Terms, listed
from cbmlab.output.wording import percent, sentence
from sim.estimating.estimate import Estimate
from sim.model.study import Range

Decision = Mapping[str, float]

_MOST_ACTIONS, _MOST_DECISIONS = 4, 20


def what_to_do(chosen: Decision, present: Decision, terms: Terms) -> str:
    """Say what a policy asks for, as in "inspect pump every 240 hours, and stop preventive work on fan"."""
    changed = {name: value for name, value in chosen.items() if value != present[name]}
    named = chosen if len(chosen) <= _MOST_ACTIONS else changed
    if 0 < len(named) <= _MOST_ACTIONS:
        return _joined(terms.parameter(name).action(value) for name, value in named.items())
    return f"change {len(changed):,} of the {len(chosen):,} settings, as listed below" if changed else "change nothing"


def _joined(actions: Iterable[str]) -> str:
    """Join actions into one clause, and those that differ only in their stage into one action."""
    stages: dict[tuple[str, str], list[str]] = {}
    for action in actions:
        parts = re.fullmatch(r"(.*) in stage (.*?)((?: every .*)?)", action)
        stages.setdefault((parts[1], parts[3]) if parts else (action, ""), []).extend([parts[2]] if parts else [])
    merged = [
        start + f" in stage{'s' * (len(names) > 1)} {listed(names)}" * bool(names) + end
        for (start, end), names in stages.items()
    ]
    return "; ".join(merged) if len(merged) > 2 else ", and ".join(merged)


def gain_in_words(measure: str, saving: Estimate, before: float, terms: Terms, word: str = "saving") -> str:
    """Say by how much a policy is better or worse than the present one, and whether that stands clear of the noise."""
    is_unclear = saving.low is not None and saving.high is not None and saving.low <= 0 < saving.high
    lead = f"The {word} over the present policy is"
    if saving.value < 0:
        lead = "The loss against the present policy is"
        saving = Estimate(-saving.value, *(end and -end for end in (saving.high, saving.low)))
    quantity, yearly = terms.measure(measure, before), terms.yearly_cost() if measure == "cost_rate" else None
    is_share = 0 < saving.value < 9 * abs(before) and not quantity.is_share
    ways = [quantity.of_differences(saving).amount(saving, with_interval=True)]
    ways += [percent(saving.value / abs(before), 2)] if is_share else []
    ways += [f"{yearly.amount(saving)} a year"] if yearly else []
    doubt = " That is within the noise, so the present policy may be as good." * is_unclear
    return f"{lead} {', or '.join(ways)}.{doubt}"


def decisions_table(chosen: Decision, present: Decision, ranges: Mapping[str, Range], terms: Terms) -> Table:
    """Return a row for each decision. Where there are many, those that move the furthest are kept."""
    rows = []
    for name, allowed in ranges.items():
        parameter, searched = terms.parameter(name), f"{setting(allowed.low)} to {setting(allowed.high)}"
        rows.append([sentence(parameter.heading), name, setting(chosen[name]), setting(present[name]), searched])
    moves = [_move(present[name], chosen[name]) for name in ranges]
    furthest = sorted(range(len(rows)), key=lambda row: -moves[row])
    headings = ["Decision", "Parameter", "Best", "Present", "Range searched"]
    return Table(headings, rows, labels=2, ranking=furthest, most=_MOST_DECISIONS)


def _move(before: float, after: float) -> float:
    if math.isinf(before) or math.isinf(after):
        return float(before != after)
    return abs(after - before) / (abs(after) + abs(before) or 1.0)
