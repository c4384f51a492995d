"""A policy in a few plain sentences, as far as its shape allows. Each is checked against every state that it covers."""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from cbmlab.output.terms import listed
from cbmlab.output.wording import counted, percent
from cbmlab.tasks.policy.chart import MET, Chart
from cbmlab.tasks.policy.labels import Labels

Rows = NDArray[np.bool_]

_MOST_CASES = 6
_MOST_CLAUSES = 6
_MOST_IN_A_CLAUSE = 3
_MOST_SENTENCES = 8


class Wording(NamedTuple):
    """Sentences, and whether they are the whole policy."""

    sentences: list[str]
    is_complete: bool


def in_words(chart: Chart) -> Wording:
    """Describe the policy in all states or, if that is simpler, in those that it meets."""
    lead = [f"Give up {count} of {name} for good: its repair does not pay." for name, count in chart.given_up.items()]
    everywhere = _described(chart, np.ones(len(chart.shares), dtype=bool))
    # The long run is at hand, and a rule that is not simple there is not simple with the way to it either.
    if not everywhere.is_complete and _described(chart, chart.shares > MET).is_complete:
        met = _described(chart, chart.ever_met())
        if met.is_complete:
            rest = "That covers the states that this policy leads to; the table has the others."
            return Wording([*lead, *met.sentences, rest], True)
    return Wording([*lead, *everywhere.sentences], everywhere.is_complete)


def _described(chart: Chart, rows: Rows) -> Wording:
    crowds = range(len(chart.labels))
    alone = _for_each_unit(chart, crowds, rows)
    if alone.is_complete or not any(chart.plant.setup_costs):
        return alone
    sentences, is_complete = [], True
    machines = sorted({each.machine for each in chart.plant.crowds})
    for machine in machines:
        own = [crowd for crowd in crowds if chart.plant.crowds[crowd].machine == machine]
        visits = np.asarray(np.column_stack([chart.actions(crowd) for crowd in own]).any(axis=1))
        is_shared = chart.plant.setup_costs[machine] and sum(len(chart.units[crowd]) for crowd in own) > 1
        if not is_shared or not (visits & rows).any():
            found = _for_each_unit(chart, own, rows)
        else:
            work, cases = _for_each_unit(chart, own, rows & visits, "On a visit, "), _cases(chart, rows, visits)
            place = f" to {listed((chart.names[crowd] for crowd in own), 3)}" * (len(machines) > 1)
            when = f"Make a visit{place} only if it finds {', or '.join(cases)}."
            if not cases:
                often = percent(float(chart.shares @ visits), 2)
                when = f"Whether to make a visit{place} depends on all the units together; {often} of dates have one."
            found = Wording([when, *work.sentences], bool(cases) and work.is_complete)
        sentences += found.sentences
        is_complete &= found.is_complete
    return Wording(sentences[:_MOST_SENTENCES], is_complete and len(sentences) <= _MOST_SENTENCES)


def _for_each_unit(chart: Chart, crowds: range | list[int], rows: Rows, lead: str = "") -> Wording:
    """Say what is done to a unit in each of its own states. Crowds that are treated alike share a sentence."""
    treated: dict[str, list[str]] = {}
    is_complete = True
    for crowd in crowds:
        labels = chart.labels[crowd]
        seen = np.zeros((labels.findings.states, max(len(labels.findings.works), 1) + 1), dtype=bool)
        seen[chart.states(crowd)[rows], chart.actions(crowd)[rows]] = True
        taken = [tuple(np.flatnonzero(row).tolist()) for row in seen]
        working, failed = list(_while_working(labels, taken)), list(_when_failed(labels, taken))
        clauses = working + failed
        is_complete &= len(clauses) <= _MOST_CLAUSES and bool(seen.sum(axis=1).max() <= 1)
        clauses = clauses if len(clauses) <= _MOST_CLAUSES else ["go by the table while it works", *failed[:2]]
        treated.setdefault("; ".join(clauses) or "order nothing", []).append(chart.names[crowd])
    sentences = [f"{lead + 'for' if lead else 'For'} {listed(names)}: {words}." for words, names in treated.items()]
    return Wording(sentences[:_MOST_SENTENCES], is_complete and len(sentences) <= _MOST_SENTENCES)


def _while_working(labels: Labels, taken: list[tuple[int, ...]]) -> Iterator[str]:
    """Yield a clause for each run of states with the same actions, along the last quantity that is told apart."""
    length = labels.shape[labels.axes[-1]] if labels.axes else 1
    runs: dict[tuple[str, int, int], list[int]] = {}
    for start in range(0, labels.working, length):
        for actions, first, last in _runs(taken[start : start + length]):
            if actions != (0,):
                runs.setdefault((_order(labels, actions), first, last), []).append(start)
    for (order, first, last), starts in runs.items():
        where = "" if last - first == length - 1 else labels.span(labels.axes[-1], first, last)
        places = (np.unravel_index(start, labels.shape) for start in starts)
        cases = [", ".join(labels.cell(axis, int(each[axis])) for axis in labels.axes[:-1]) for each in places]
        if len(cases) == labels.working // length:
            yield order.format(where or "whenever it works")
            continue
        for some in range(0, len(cases), _MOST_IN_A_CLAUSE):
            yield order.format(f"{where} with {' or '.join(cases[some : some + _MOST_IN_A_CLAUSE])}".strip())


def _when_failed(labels: Labels, taken: list[tuple[int, ...]]) -> Iterator[str]:
    failures = {labels.states[state]: taken[state] for state in range(labels.working, len(taken)) if taken[state]}
    if len(set(failures.values())) == 1:
        failures = {"failed": next(iter(failures.values()))}
    yield from (_order(labels, actions, failed=True).format(f"when {name}") for name, actions in failures.items())


def _runs(taken: list[tuple[int, ...]]) -> list[tuple[tuple[int, ...], int, int]]:
    """Return each run of equal actions, with its first and last cell. A cell that is not met joins the run before."""
    met = [(actions, cell) for cell, actions in enumerate(taken) if actions]
    firsts = [next(run) for _, run in itertools.groupby(met, lambda each: each[0])]
    ends = [cell for _, cell in firsts[1:]] + [len(taken)]
    return [(actions, first, end - 1) for (actions, first), end in zip(firsts, ends, strict=False)]


def _order(labels: Labels, actions: tuple[int, ...], *, failed: bool = False) -> str:
    """Return a clause with a gap for the states."""
    if actions == (0,):
        return "leave it {}"
    works = " or ".join(f'"{labels.orders[action]}"' for action in actions if action and not failed)
    order = "repair it" if failed else "order " + works.replace("{", "{{").replace("}", "}}")
    return order + " {}" + (", depending on the others" if len(actions) > 1 else "")


def _cases(chart: Chart, rows: Rows, visits: Rows) -> list[str]:
    """Return the least states that call for a visit, if they are few and all worse states call for one too."""
    if not all(labels.is_ranked for labels in chart.labels):
        return []
    states = np.column_stack([chart.states(crowd)[rows] for crowd in range(len(chart.labels))]).astype(np.int16)
    visits, ranks, cases = visits[rows], states.sum(axis=1), list[str]()
    unexplained = visits.copy()
    while unexplained.any():
        least = states[np.flatnonzero(unexplained)[ranks[unexplained].argmin()]]
        worse = (states >= least).all(axis=1)
        if len(cases) == _MOST_CASES or (worse & ~visits).any():
            return []
        unexplained &= ~worse
        cases.append(_case(chart, least, states.min(axis=0)))
    return cases


def _case(chart: Chart, least: NDArray[np.int16], lowest: NDArray[np.int16]) -> str:
    parts, columns = [], iter(zip(least.tolist(), lowest.tolist(), strict=True))
    for name, labels, units in zip(chart.names, chart.labels, chart.units, strict=True):
        own = [
            state for state, floor in itertools.islice(columns, len(units)) if state > floor or state >= labels.working
        ]
        for place, (state, run) in enumerate(itertools.groupby(reversed(own))):
            count = len(list(run))
            who = name if len(units) == 1 else f"{count} more" if place else f"{count} of {name}"
            parts.append(f"{who} {labels.from_on(state)}")
    return " and ".join(parts) or f"{counted(len(least), 'unit')} in any state"
