"""The grid of a sweep: as Python gives it, as the command line writes it, or from the ranges in [optimize]."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice, product
from typing import Any

import numpy as np

from analytic.errors import InputError
from sim.estimating.estimate import Estimate
from sim.model.spec import show, suggest
from sim.model.study import Range, Study

Grid = Mapping[str, Iterable[Any] | None]
Axes = Mapping[str, tuple[Any, ...]]

_USUAL_COUNTS = (21, 9, 5, 3)  # values across each range, for one parameter, two, three, and more


@dataclass(frozen=True)
class GridPoint:
    """The measures at one point of the grid, or the reason why it has none."""

    parameters: Mapping[str, Any]
    measures: Mapping[str, Estimate]
    problem: str | None = None

    def measure(self, name: str) -> Estimate:
        """Return one measure, or nan. A part, such as cost_rate.spares, is left out of `measures` when it is zero."""
        return self.measures.get(name, Estimate(0.0 if self.measures and "." in name else math.nan))


def grid_for(study: Study, grid: Grid | None, fixed: Collection[str], most: int) -> Axes:
    """Return the values of each parameter. By default they span the decisions that are not `fixed`."""
    ranges = study.goal.decisions if study.goal else {}
    if grid is not None and not isinstance(grid, Mapping):
        raise InputError(f'grid is {show(grid)}; it must give each parameter its values, as in {{"age": [1, 2]}}.')
    held = set(study.members(fixed))
    grid = grid or {name: None for name in ranges if name not in held}
    if not grid:
        raise InputError("there is nothing to sweep; name a parameter and its values, as in --over age=100,200,300.")
    count = _USUAL_COUNTS[min(len(grid), len(_USUAL_COUNTS)) - 1]
    axes = {}
    for name, values in grid.items():
        if name not in study.parameters and name not in study.groups:
            raise InputError(
                f'"{name}" is not in [parameters]. {suggest(str(name), [*study.groups, *study.parameters])}'
            )
        spans = {ranges.get(member) for member in study.members([name])}
        span = spans.pop() if len(spans) == 1 else None
        if values is None and span is None:
            lack = "no one range" if name in study.groups else "no range"
            raise InputError(f"{name} has {lack} in [optimize]; give its values, as in --over {name}=1,2,3.")
        axes[name] = (
            spaced(span, count) if values is None and span else _listed(name, () if values is None else values, most)
        )
    if math.prod(map(len, axes.values())) > most:
        raise InputError(f"the grid has over {most:,} points, which is the limit; give fewer values, or use optimize.")
    return axes


def combinations(axes: Axes) -> Iterator[dict[str, Any]]:
    """Yield the parameters at each point, the last varying fastest."""
    return (dict(zip(axes, values, strict=True)) for values in product(*axes.values()))


def spaced(span: Range, count: int) -> tuple[float, ...]:
    """Return `count` evenly spaced values, or fewer where they are whole numbers and would repeat."""
    values = (np.geomspace if span.log else np.linspace)(span.low, span.high, count).tolist()
    rounded = (round(value) if span.integer else float(f"{value:.12g}") for value in values)
    return tuple(dict.fromkeys(rounded))


def _listed(name: str, values: Iterable[Any], most: int) -> tuple[Any, ...]:
    if isinstance(values, str) or not isinstance(values, Iterable):
        raise InputError(f"the grid gives {name} as {show(values)}; it must be a list of values.")
    listed = tuple(value.item() if isinstance(value, np.generic) else value for value in islice(values, most + 1))
    if not listed:
        raise InputError(f"the grid gives {name} no values; add some.")
    return listed
