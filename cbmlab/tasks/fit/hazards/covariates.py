"""The states of banded covariates, and the chances of moving between them from one reading to the next."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from analytic.distributions import Floats, floats
from analytic.errors import InputError
from analytic.fitting.hazards import typical_covariates
from analytic.fitting.maximum import Maximum, NoFitError
from analytic.fitting.states import Panel, counts_over
from cbmlab.files.tables import Table
from cbmlab.files.tables.cells import key
from cbmlab.files.tables.series import first_of_each
from cbmlab.tasks.fit.bands import MAX_STATES, band_names, band_of
from cbmlab.tasks.fit.hazards.reading import Monitored
from cbmlab.tasks.fit.options import Options

_EVEN = 0.1  # a gap this close to the interval counts as equal to it, and this share of gaps may be further off
_ROUGHLY_EVEN = 0.5
_MAX_MOVES = 20


@dataclass(frozen=True)
class Chain:
    """The combinations of bands that occur, first that in which most units start."""

    edges: dict[str, tuple[float, ...]]
    bands: list[list[int]]  # for each state, its band of each covariate in `edges`
    typical: Floats  # for each state, the covariates that stand for it
    counts: Floats  # steps from state to state over one interval
    interval: float

    @property
    def names(self) -> list[str]:
        """A description of each state."""
        named = [[f"{name} {band}" for band in band_names(edges)] for name, edges in self.edges.items()]
        return [", ".join(names[band] for names, band in zip(named, state, strict=True)) for state in self.bands]

    @property
    def transitions(self) -> Floats:
        """The chances from each state (row) to each."""
        return floats(self.counts / self.counts.sum(axis=1, keepdims=True))


def read_chain(monitored: Monitored, found: Maximum, options: Options, table: Table) -> Chain:
    """Sort the readings into the bands given, and count the moves between them."""
    edges, values = _edges(monitored.names, options), monitored.spells.covariates
    banded = np.column_stack([band_of(values[:, monitored.names.index(name)], edges[name]) for name in edges])
    bands, codes = np.unique(banded, axis=0, return_inverse=True)
    if len(bands) > MAX_STATES:
        raise InputError(f"--bands makes {len(bands)} states, and the limit is {MAX_STATES}; give fewer edges.")
    first = first_of_each(monitored.unit)
    starts = np.bincount(codes[first])
    order = np.argsort(np.arange(len(bands)) != starts.argmax(), kind="stable")
    codes, bands = np.argsort(order)[codes], bands[order]
    if starts.max() < 0.9 * starts.sum():
        table.note(f"the model starts every unit in state 1, where {starts.max() / starts.sum():.0%} of them started.")
    panel = Panel(np.roll(codes, 1)[~first], codes[~first], np.diff(monitored.read_at, prepend=0.0)[~first], len(bands))
    interval = options.interval or float(np.median(panel.gap))
    counts = _transition_counts(interval, panel, table)
    for state in np.flatnonzero(counts.sum(axis=1) == 0):
        counts[state, state] = 1.0
        table.note(f"no reading follows one in state {state + 1}, so the model never leaves it.")
    typical = [typical_covariates(monitored.spells, found, codes == state) for state in range(len(bands))]
    return Chain(edges, bands.tolist(), floats(typical), counts, interval)


def _edges(names: list[str], options: Options) -> dict[str, tuple[float, ...]]:
    known = {key(name): name for name in names} | ({"": names[0]} if len(names) == 1 else {})
    edges = {}
    for name, given in (options.bands or {}).items():
        if key(name) not in known:
            raise InputError(f"--bands must name a covariate, as in {names[0]}=1,2. Choose from: {', '.join(names)}.")
        band_names(given)
        edges[known[key(name)]] = tuple(sorted(given))
    return edges


def _transition_counts(interval: float, panel: Panel, table: Table) -> Floats:
    """Count the steps if they are evenly spaced; otherwise go through a chain in continuous time, if one fits."""
    mismatch = np.abs(panel.gap / interval - 1)
    counted = mismatch <= _EVEN
    if counted.mean() < 1 - _EVEN:
        with suppress(NoFitError):
            counts = counts_over(interval, panel, _MAX_MOVES)
            table.note(f"the readings are not {interval:g} apart, so transitions come from a chain in continuous time.")
            return counts
        counted = mismatch <= _ROUGHLY_EVEN
        table.note(f"no chain in continuous time fits, so gaps within half of {interval:g} count as one interval.")
    if not counted.any():
        raise InputError(f"{table.source}: no two readings are about {interval:g} apart; change --interval.")
    if not counted.all():
        table.note(
            f"{(~counted).sum():,} gaps between readings are far from {interval:g}, and count for no transition."
        )
    return Panel(panel.before[counted], panel.after[counted], panel.gap[counted], panel.states).counts()
