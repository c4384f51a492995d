"""How much each independent unit matters to the system's unavailability, and which sets of them bring it down."""

from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cache
from typing import Any

import numpy as np

from analytic.distributions import Floats, floats
from analytic.errors import NoExactMethodError
from analytic.logic.capacities import CapacityLogic, event_chances
from analytic.logic.diagram import Diagram
from analytic.ugf import UGF
from cbmlab.exact.ranking import Ranking, importance_measures
from cbmlab.exact.structure.composition import Service
from sim.model.layout import Copy, Group
from sim.model.logic import compose_logic
from sim.model.today import of_copy

MAX_RANKED = 100  # differently placed units, by generating functions
MAX_EFFORT = 500_000  # those, times the number of units and of the system's capacity levels
MAX_UNITS = 5000  # in a decision diagram
MAX_ENTRIES = 10**7  # its rows times the cases, or a hundredth of that at each of many times
_MOST_INPUTS, _MOST_NODES = 50_000, 2**20  # less than for the measures, which should not wait long for a ranking

# The chance of each capacity that a unit or a module can have, for each of its copies or for all at once.
Chances = Mapping[str, Sequence[Mapping[float, Any]]]
# Weights of times, and the chances at them as arrays.
Samples = Iterable[tuple[Floats, Chances]]
_DiagramFor = Callable[[Mapping[str, list[float]]], tuple[Diagram, list[Copy], Floats]]


def ranking(service: Service, chances: Chances, levels: int = 0, samples: Samples | None = None) -> Ranking:
    """Rank the units of a system with so many capacity `levels`. With `samples`, `chances` serve only the cut sets."""
    layout = service.layout
    if len(list(layout.copies())) == 1:
        return Ranking()
    alike = all(len(each) == 1 for each in chances.values())
    ranked = list(dict.fromkeys(_representatives(layout, set()) if alike else layout.copies()))
    too_large = ("The importance measures are left out, since the structure is too large.",)
    found = Ranking(notes=too_large if layout.shared else ())
    diagram_for = _remembering(service)
    with suppress(NoExactMethodError):
        found = Ranking(_table(ranked, _cases(service, diagram_for, ranked, chances, levels, samples)))
    with suppress(NoExactMethodError):
        found = found if service.varies else _with_cut_sets(found, diagram_for, chances)
    return found


def _remembering(service: Service) -> _DiagramFor:
    """Return `_diagram` with a memory, since units with two levels need one for both importance and cut sets."""
    known = cache(lambda levels: _diagram(service, {name: list(each) for name, each in levels}))
    return lambda levels: known(tuple((name, tuple(each)) for name, each in levels.items()))


def _cases(
    service: Service,
    diagram_for: _DiagramFor,
    ranked: list[Copy],
    chances: Chances,
    levels: int,
    samples: Samples | None,
) -> Floats:
    if samples is not None:
        cases = _by_diagram(diagram_for, ranked, chances, MAX_ENTRIES // 100)
        return floats(sum(cases(each) @ weights for weights, each in samples))
    composed = len(ranked) * 2 ** min(len(service.layout.shared), 30)
    affordable = composed <= MAX_RANKED and composed * (len(list(service.layout.copies())) + levels) <= MAX_EFFORT
    if affordable and not service.structure.needs_diagram:
        return _by_composition(service, ranked, chances)
    return _by_diagram(diagram_for, ranked, chances, MAX_ENTRIES)(chances)[:, 0]


def _table(ranked: list[Copy], cases: Floats) -> dict[str, dict[str, float]]:
    """`cases` has the unavailability; then that with each unit out; with each at its best; and the units' own."""
    usual, places = float(cases[0]), Counter(unit.component for unit in ranked)
    rows = zip(ranked, cases[1:].reshape(3, -1).T.tolist(), strict=True) if usual > 0 else ()
    return {
        _label(unit, places[unit.component]): importance_measures(usual, worst, best, max(worst - best, 0.0), out)
        for unit, (worst, best, out) in rows
    }


def _label(unit: Copy, copies: int) -> str:
    return unit.component if copies == 1 else f"{unit.component}[{unit.number + 1}]"


def _out(chances: Chances, units: list[Copy]) -> list[Any]:
    return [of_copy(chances[unit.component], unit.number)[0.0] for unit in units]


def _levels(chances: Chances) -> dict[str, list[float]]:
    return {name: sorted({level for each in copies for level in each}) for name, copies in chances.items()}


def _by_composition(service: Service, ranked: list[Copy], chances: Chances) -> Floats:
    laws = {name: [UGF.of(each) for each in copies] for name, copies in chances.items()}

    def unavailability(unit: Copy | None = None, capacity: float = 0.0) -> float:
        held = UGF.of({capacity: 1.0})
        found = service.structure.laws(lambda at: held if at == unit else of_copy(laws[at.component], at.number))
        return found[service.layout].unavailability(service.needed)

    levels = _levels(chances)
    best = [unavailability(unit, levels[unit.component][-1]) for unit in ranked]
    return floats([unavailability(), *map(unavailability, ranked), *best, *_out(chances, ranked)])


def _by_diagram(diagram_for: _DiagramFor, ranked: list[Copy], known: Chances, most: int) -> Callable[[Chances], Floats]:
    """Return the function that gives the cases, with a column for each time."""
    levels = _levels(known)
    diagram, units, weights = diagram_for(levels)
    if diagram.size * (1 + 2 * len(ranked)) > most:
        raise NoExactMethodError("there are too many units to rank")
    number = {unit: at for at, unit in enumerate(units)}
    owners = np.repeat(np.arange(len(units)), [len(levels[unit.component]) - 1 for unit in units])
    own = owners[:, None] == [number[unit] for unit in ranked]
    held = np.hstack([np.zeros((len(owners), 1), bool), own, own])[..., None]
    is_out = floats(np.arange(held.shape[1]) <= len(ranked))[:, None]
    at_once = max(MAX_ENTRIES // 2 // (diagram.size * held.shape[1]), 1)  # times

    def by_level(name: str, each: Mapping[float, Any]) -> Floats:
        return floats([each.get(level, 0.0 * each[0.0]) for level in levels[name]]).reshape(len(levels[name]), 1, -1)

    def cases(chances: Chances) -> Floats:
        events = {name: [event_chances(by_level(name, each)) for each in copies] for name, copies in chances.items()}
        parts = zip(*(of_copy(events[unit.component], unit.number) for unit in units), strict=True)
        occurs, spared = map(np.concatenate, parts)
        down, out = [], floats(_out(chances, ranked)).reshape(len(ranked), -1)
        for start in range(0, out.shape[1], at_once):
            yes, no = (each[..., start : start + at_once] for each in (occurs, spared))
            found = diagram.evaluate(np.where(held, is_out, yes), np.where(held, 1.0 - is_out, no))
            down.append(np.tensordot(weights, found.true[diagram.outputs], 1))
        return np.vstack([np.hstack(down), out])

    return cases


def _with_cut_sets(found: Ranking, diagram_for: _DiagramFor, chances: Chances) -> Ranking:
    diagram, units, _ = diagram_for({name: [0.0, each[-1]] for name, each in _levels(chances).items()})
    if diagram.outputs[0] <= 1:  # the system is always up, or never
        return found
    counts = Counter(unit.component for unit in units)
    names = [_label(unit, counts[unit.component]) for unit in units]
    return found.with_cut_sets(diagram, names, floats(_out(chances, units)))


def _diagram(service: Service, levels: Mapping[str, list[float]]) -> tuple[Diagram, list[Copy], Floats]:
    """Return the diagram of being short of each demand, the units of its events, and the demands' shares."""
    from analytic.logic.building import diagram_of

    layout = service.layout
    if len(list(layout.copies())) > MAX_UNITS:
        raise NoExactMethodError("there are too many units to rank")
    logic = CapacityLogic(float(service.needed.max()), _MOST_INPUTS)
    units = {unit: logic.unit(levels[unit.component]) for unit in layout.copies()}
    whole = layout.fold(units.__getitem__, lambda group, members: compose_logic(logic, group.block, members))[layout]
    steps = Counter(whole.short_of(demand) for demand in service.needed.tolist())
    return diagram_of(logic, list(steps), _MOST_NODES), list(units), floats([*steps.values()]) / steps.total()


def _representatives(group: Group, visited: set[Group]) -> Iterator[Copy]:
    """Yield one of each set of units that could swap places."""
    seen = set()
    visited.add(group)
    for member in group.members:
        kind = member.component if isinstance(member, Copy) else (id(member.block), member.name)
        if (kind not in seen or group.block.network is not None) and member not in visited:
            seen.add(kind)
            yield from [member] if isinstance(member, Copy) else _representatives(member, visited)
