"""A continuous-time Markov chain from states seen at inspections (Kalbfleisch and Lawless 1985).

A step from state i to j in time t adds log P(t)[i, j], with P(t) = exp(Q t). If entry to the last state is timed
exactly, such a step adds log (P(t) Q)[i, last] instead: the state just before it is unknown.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import special

from analytic.distributions import Floats, floats
from analytic.fitting.maximum import Maximum, NoFitError, Parameter, maximise

Move = tuple[int, int]
_TERMS = 20
_NEGLIGIBLE = 1e-4  # moves expected in all the data


@dataclass(frozen=True)
class Panel:
    """Steps between inspections: from state `before` to state `after` in time `gap`. States count from 0."""

    before: NDArray[np.intp]
    after: NDArray[np.intp]
    gap: Floats
    states: int

    def counts(self) -> Floats:
        """Return the number of steps from each state (row) to each."""
        steps = np.bincount(self.before * self.states + self.after, minlength=self.states**2)
        return floats(steps.reshape(self.states, self.states))


def generator(states: int, moves: Sequence[Move], rates: Sequence[float] | Floats) -> Floats:
    """Return the matrix Q that has the given rates."""
    matrix = np.zeros((states, states))
    matrix[tuple(np.transpose(moves))] = rates
    return floats(matrix - np.diag(matrix.sum(axis=1)))


def reachable(states: int, moves: Sequence[Move]) -> NDArray[np.bool_]:
    """Return whether any chain of moves leads from each state (row) to each."""
    links = np.eye(states) + (generator(states, moves, np.ones(len(moves))) > 0)
    return np.linalg.matrix_power(links, states) > 0


def mean_life(rates: Floats) -> float:
    """Return the mean time from the first state of a generator to its last."""
    return float(np.linalg.solve(-rates[:-1, :-1], np.ones(len(rates) - 1))[0])


def transition_chances(rates: Floats, gaps: Floats) -> Floats:
    """Return exp(Q t) for many t at once, by uniformisation and squaring, in which no term is negative."""
    pace = max(float(-rates.diagonal().min()), 1e-300)
    squarings = max(0, math.ceil(math.log2(pace * gaps.max())))
    jump = np.eye(len(rates)) + rates / pace
    powers = [np.eye(len(rates))]
    for _ in range(_TERMS + len(rates)):
        powers.append(powers[-1] @ jump)
    means, jumps = pace * gaps[:, None] / 2.0**squarings, np.arange(len(powers))
    chances = np.tensordot(np.exp(jumps * np.log(means) - means - special.gammaln(jumps + 1)), powers, axes=1)
    for _ in range(squarings):
        chances = chances @ chances
    return floats(chances)


def fit_states(panel: Panel, moves: Mapping[str, Move], exact_failures: bool = False) -> Maximum:
    """Fit a rate to each named move. Those whose likeliest rate is zero are left out of the result."""
    gaps, gap_codes = np.unique(panel.gap, return_inverse=True)
    cells, counts = np.unique(
        (gap_codes * panel.states + panel.before) * panel.states + panel.after, return_counts=True
    )

    def log_likelihood(chosen: Sequence[Move], values: Floats) -> float:
        if not values.max() * gaps[-1] < 1e9:
            return -math.inf
        rates = generator(panel.states, chosen, values)
        chances = transition_chances(rates, gaps)
        if exact_failures:
            chances[:, :, -1] = chances[:, :, :-1] @ rates[:-1, -1]
        return float(counts @ np.log(chances.ravel()[cells]))

    seen = panel.counts()
    time_in = np.bincount(panel.before, panel.gap, panel.states) + panel.gap.mean()
    crude = {name: float((seen[move] + 0.5) / time_in[move[0]]) for name, move in moves.items()}
    rough = maximise(
        lambda values: log_likelihood(list(moves.values()), values),
        [Parameter(name, rate, "root", math.sqrt(rate)) for name, rate in crude.items()],
    )
    kept = {name: rate for name, rate in rough.values.items() if rate * time_in[moves[name][0]] > _NEGLIGIBLE}
    if not kept:
        raise NoFitError("no unit changed its state")
    return maximise(
        lambda values: log_likelihood([moves[name] for name in kept], values),
        [Parameter(name, rate, "root", math.sqrt(crude[name])) for name, rate in kept.items()],
    )


def counts_over(interval: float, panel: Panel, most_moves: int) -> Floats:
    """Return the steps to expect had the panel's looks been `interval` apart, by a chain with each move seen."""
    moves = {f"{i}-{j}": (i, j) for i, j in np.argwhere(panel.counts()).tolist() if i != j}
    if not 0 < len(moves) <= most_moves:
        raise NoFitError(f"there are {len(moves)} moves")
    rates = fit_states(panel, moves).values
    matrix = generator(panel.states, [moves[name] for name in rates], list(rates.values()))
    steps = np.bincount(panel.before, np.minimum(panel.gap / interval, 1.0), panel.states)
    return floats(steps[:, None] * transition_chances(matrix, floats([interval]))[0])


def expected_counts(panel: Panel, rates: Floats, exact_failures: bool) -> Floats:
    """Return the steps from each state to each that the chain expects over the gaps seen.

    A failure that is timed exactly chooses its own gap, so then only the steps of survivors are compared.
    """
    kept = ~(exact_failures & (panel.after == panel.states - 1))
    gaps, codes = np.unique(panel.gap[kept], return_inverse=True)
    chances = transition_chances(rates, gaps)[codes, panel.before[kept]]
    if exact_failures:
        chances[:, -1] = 0.0
    expected = np.zeros_like(rates)
    np.add.at(expected, panel.before[kept], chances / chances.sum(axis=1, keepdims=True))
    return expected
