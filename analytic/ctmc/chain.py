"""Continuous-time Markov chains, given as a dense or sparse matrix of rates."""

import math
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import sparse
from scipy.sparse import csgraph

from analytic.ctmc.steady import Rates, product, stationary
from analytic.ctmc.transient import Transient, evolve
from analytic.distributions import Floats, floats
from analytic.errors import InputError

ROW_TOLERANCE = 1e-9

Indices = NDArray[np.intp]


class MarkovChain:
    """A chain whose rate from state i to state j is `generator[i, j]`.

    The diagonal may be zero, or minus the row's other entries. Wherever a start is asked for, give a state's
    number or a vector of chances.
    """

    def __init__(self, generator: Any) -> None:
        self.rates = _off_diagonal(generator)
        self.size: int = self.rates.shape[0]

    def steady_state(self) -> Floats:
        """Return π with πQ = 0, each entry to a small relative error. A reducible chain is refused."""
        count, classes = csgraph.connected_components(self.rates, connection="strong")
        if count > 1:
            inside = self.closed_classes()[0][0]
            outside = np.flatnonzero(classes != classes[inside])[0]
            raise InputError(
                f"the chain is reducible, since nothing leads from state {inside} to state {outside}. "
                "Add the missing transition, or ask about a finite time."
            )
        return stationary(self.rates)

    def closed_classes(self) -> list[Indices]:
        """Return each set of states that all lead to each other and are never left."""
        count, classes = csgraph.connected_components(self.rates, connection="strong")
        tails, heads = (classes[ends] for ends in self.rates.nonzero())
        return [np.flatnonzero(classes == label) for label in np.setdiff1d(np.arange(count), tails[tails != heads])]

    def restricted_to(self, states: Indices) -> "MarkovChain":
        """Return the chain among some states, without the transitions that leave them."""
        return MarkovChain(self.rates[states][:, states])

    def evolve(self, start: ArrayLike, time: float, discount_rate: float = 0.0) -> Transient:
        """Return the chances of the states at `time`, and the discounted time spent in each until then."""
        for name, value in (("time", time), ("discount_rate", discount_rate)):
            if not 0 <= value < math.inf:
                raise InputError(f"{name} is {value:g}; it must be a finite number, zero or more.")
        return evolve(self.rates, self._chances(start), time, discount_rate)

    def transient(self, start: ArrayLike, time: float) -> Floats:
        """Return p(t) = p(0) exp(Qt)."""
        return self.evolve(start, time).chances

    def mean_reward(self, rewards: ArrayLike, start: ArrayLike = 0, horizon: float = math.inf) -> float:
        """Return the time average of a reward rate, over [0, horizon] or in the long run."""
        if not horizon > 0:
            raise InputError(f"horizon is {horizon:g}; it must be positive.")
        shares = self.steady_state() if math.isinf(horizon) else self.evolve(start, horizon).times / horizon
        return float(shares @ self._per_state("rewards", rewards))

    def discounted_reward(
        self, rewards: ArrayLike, discount_rate: float, start: ArrayLike = 0, horizon: float = math.inf
    ) -> float:
        """Return the integral of exp(-discount_rate t) p(t) · rewards over [0, horizon]."""
        if math.isinf(horizon):
            times = self.discounted_times(discount_rate, start)
        else:
            times = self.evolve(start, horizon, discount_rate).times
        return float(times @ self._per_state("rewards", rewards))

    def discounted_times(self, discount_rate: float, start: ArrayLike = 0) -> Floats:
        """Return the integral of exp(-discount_rate t) p(t) over all time."""
        if not discount_rate > 0:
            raise InputError(f"discount_rate is {discount_rate:g}; without a horizon it must be positive.")
        return _times_before_exit(self.rates, np.full(self.size, discount_rate), self._chances(start))

    def mean_first_passage(self, start: ArrayLike, targets: ArrayLike) -> float:
        """Return the mean time until one of `targets` is first entered; inf if that may never happen."""
        rates, exits, chances = self._outside(targets, start)
        return float(_times_before_exit(rates, exits, chances).sum()) if chances.any() else 0.0

    def survival(self, start: ArrayLike, targets: ArrayLike, time: float) -> float:
        """Return the chance that none of `targets` is entered up to `time`."""
        rates, exits, chances = self._outside(targets, start)
        stopped = MarkovChain(_with_extra_state(rates, exits, np.zeros_like(chances)))
        return float(stopped.transient(np.append(chances, max(1.0 - chances.sum(), 0.0)), time)[:-1].sum())

    def _outside(self, targets: ArrayLike, start: ArrayLike) -> tuple[Rates, Floats, Floats]:
        """Return, for the states that are not targets, their rates, their rates into the targets and their start."""
        target = np.zeros(self.size, dtype=bool)
        try:
            target[np.asarray(targets)] = True
        except IndexError:
            raise InputError(f"targets must be numbers of states, from 0 to {self.size - 1}.") from None
        others = np.flatnonzero(~target)
        rows = self.rates[others]
        return rows[:, others], product(rows, floats(target)), self._chances(start)[others]

    def _chances(self, start: ArrayLike) -> Floats:
        given = np.asarray(start)
        if given.ndim == 0 and given.dtype.kind in "iu" and 0 <= given < self.size:
            return floats(np.arange(self.size) == given)
        if given.shape[-1:] != (self.size,) or (given < 0).any() or not np.allclose(given.sum(axis=-1), 1.0):
            raise InputError(f"start must be a state from 0 to {self.size - 1}, or {self.size} chances that sum to 1.")
        return floats(given)

    def _per_state(self, name: str, values: ArrayLike) -> Floats:
        if np.shape(values) != (self.size,):
            raise InputError(f"{name} has the shape {np.shape(values)}; give one for each of the {self.size} states.")
        return floats(values)


def _off_diagonal(generator: Any) -> Rates:
    shape = np.shape(generator)
    if len(shape) != 2 or not 0 < shape[0] == shape[1]:
        raise InputError(f"the generator has the shape {shape}; it must be square.")
    rates: Rates = sparse.csr_array(generator, dtype=np.float64, copy=True)
    rates.sum_duplicates()
    diagonal = rates.diagonal()
    rows = np.repeat(np.arange(shape[0], dtype=rates.indices.dtype), np.diff(rates.indptr))
    rates.data[rows == rates.indices] = 0.0
    for bad in np.flatnonzero(~np.isfinite(rates.data) | (rates.data < 0))[:1]:
        place = f"generator[{rows[bad]}, {rates.indices[bad]}]"
        raise InputError(f"{place} is {rates.data[bad]:g}; a rate must be a finite number, zero or more.")
    rates.eliminate_zeros()
    leaving = floats(rates.sum(axis=1))
    unbalanced = ~(np.abs(diagonal + leaving) <= ROW_TOLERANCE * leaving)
    if diagonal.any() and unbalanced.any():
        bad = unbalanced.argmax()
        raise InputError(
            f"row {bad} of the generator sums to {diagonal[bad] + leaving[bad]:g}; it must sum to 0. "
            "Rows are the states left, and the whole diagonal may be zero."
        )
    return rates


def _with_extra_state(rates: Rates, into: Floats, out_of: Floats) -> Rates:
    blocks: Any = [[rates, sparse.csr_array(into[:, None])], [sparse.csr_array(out_of[None, :]), None]]
    return sparse.csr_array(sparse.block_array(blocks))


def _times_before_exit(rates: Rates, exits: Floats, start: Floats) -> Floats:
    """Return the mean time in each state before an exit.

    Sending each exit back to the start turns this into a steady state, which needs no subtraction.
    """
    size = len(start)
    pace = max(float(exits.max()), float(rates.max())) or 1.0
    loop = _with_extra_state(rates, exits, pace * start)
    reached = np.sort(csgraph.breadth_first_order(loop, size, return_predecessors=False))
    loop = loop[reached][:, reached]
    times = np.zeros(size)
    if csgraph.connected_components(loop, connection="strong")[0] > 1:
        return times + math.inf
    shares = stationary(loop)
    times[reached[:-1]] = shares[:-1] / (pace * shares[-1])
    return times
