"""The times left on a fixed timer that stand for all others when a stage is entered."""

import math
from collections.abc import Iterator, Sequence
from itertools import accumulate, count

import numpy as np

from analytic.distributions import Exponential, Floats, floats
from analytic.errors import NoExactMethodError
from analytic.rounding import TOLERANCE
from analytic.stages.nodes import Mesh
from analytic.stages.stay import Stay, well_apart

_MOST_EXACT = 300
_MOST_NODES, _MOST_FLOWS = 1500, 3e7
_ORDER, _NODES_AT_FIRST, _MANY_PANELS = 8, 150, 80


def exact_times(stays: Sequence[Stay]) -> Floats:
    """Return the times left that have a chance of their own: the intervals, and what fixed times leave of them."""
    entries = [(stage, stay.interval) for stage, stay in enumerate(stays)]
    for stage, left in entries:
        stay = stays[stage]
        passed, lefts = stay.after_atoms(floats([left]))
        for chance, later, masses in zip(passed[0], lefts[0].tolist(), stay.atoms[1], strict=True):
            onward = stay.clocks[masses.argmax()].onward
            known = (each for at, each in entries if at == onward)
            if chance and onward is not None and not any(math.isclose(later, each, rel_tol=1e-11) for each in known):
                entries.append((onward, later))
        if len(entries) > len(stays) + _MOST_EXACT:
            raise NoExactMethodError(f"its fixed times meet the timer in more than {_MOST_EXACT} ways")
    times = floats([left for _, left in entries])
    return np.append(well_apart(times[times < math.inf]), [math.inf] * bool(np.isinf(times).any()))


def meshes_for(stays: Sequence[Stay]) -> Iterator[list[Mesh]]:
    """Yield ever finer meshes: one for each stage, and a last one for whatever leads to none."""
    is_smooth = all(isinstance(clock.law, Exponential) for stay in stays for clock in stay.clocks)
    edges = _first_edges(stays, is_smooth)
    panels = max(map(len, edges))
    if 4 * panels > _MOST_NODES:
        raise NoExactMethodError("the steps and corners of its laws meet the timer in too many ways")
    meshes = [Mesh(each, 2 if len(each) > _MANY_PANELS else _ORDER // 2) for each in edges]
    size = max(_ORDER // 2 * panels if panels <= _MANY_PANELS else 2 * panels, min(_ORDER * panels, _NODES_AT_FIRST))
    for stage, mesh in enumerate(meshes):  # what is rough in one stage leaves its trace in the others
        while len(mesh.nodes) and (len(mesh.nodes) <= size / 2) and (stage < len(stays) or mesh.order < _ORDER):
            mesh = meshes[stage] = _finer(mesh, is_smooth)
    for level in count():
        sizes = [len(mesh.nodes) for mesh in meshes]
        flows = sum(sizes[at] * sizes[at + 1] * (len(stay.clocks) + 1) for at, stay in enumerate(stays))
        if level > 1 and (max(sizes) > _MOST_NODES or flows > _MOST_FLOWS):
            return
        yield meshes
        meshes = [_finer(mesh, is_smooth) for mesh in meshes]


def _finer(mesh: Mesh, is_smooth: bool) -> Mesh:
    """Return a mesh of twice the nodes, and more near zero, where a density may be singular."""
    if mesh.order < _ORDER:
        return Mesh(mesh.edges, 2 * mesh.order)
    edges = mesh.edges
    deeper = np.outer(edges[1:2], [] if is_smooth else [1 / 8, 1 / 32]).ravel()
    return Mesh(np.sort(np.concatenate([edges, (edges[1:] + edges[:-1]) / 2, deeper])), _ORDER)


def _first_edges(stays: Sequence[Stay], is_smooth: bool) -> list[Floats]:
    """Return panels that shrink towards no time left, and break where a law is rough."""
    finite = [stay.interval for stay in stays if stay.interval < math.inf]
    longest = [max(finite) if any(stage in each.onward for each in stays) else 0.0 for stage in range(len(stays))]
    if all(onward > stage for stage, stay in enumerate(stays) for onward in stay.onward):
        earlier = accumulate((each.interval if each.interval < math.inf else 0.0 for each in stays), max, initial=0.0)
        longest = [min(most, max(own, min(finite))) for most, own in zip(longest, earlier, strict=False)]
    rough = [stay.rough_times(most) for stay, most in zip(stays, longest, strict=True)]
    for stage, stay in reversed(list(enumerate(stays))):  # a fixed time hands on what is rough in the stage after it
        for age, masses in zip(*stay.atoms, strict=True):
            if (onward := stay.clocks[masses.argmax()].onward) is not None:
                handed_on = stay.at_first_tick(age + rough[onward], longest[stage])
                rough[stage] = np.union1d(rough[stage], handed_on)[:_MOST_NODES]
        for onward in stay.onward:  # so does a corner, more faintly
            handed_on = stay.at_first_tick(np.add.outer([0.0, *stay.kinks], rough[onward]).ravel(), longest[stage])
            rough[stage] = np.union1d(rough[stage], handed_on if len(np.unique(handed_on)) <= _MANY_PANELS / 2 else [])
    shortest, edges = min(*finite, *(stay.shortest for stay in stays)), []
    for most, times in zip([*longest, max(finite)], [*rough, np.empty(0)], strict=True):
        finest = min(most, *(stay.shortest for stay in stays)) if is_smooth else shortest / 100
        graded = most / 4.0 ** np.arange(math.log(most / finest, 4) + 1) if most else np.empty(0)
        edges.append(well_apart(np.concatenate([[0.0], graded, times[times > 100 * TOLERANCE * most]])))
    return edges
