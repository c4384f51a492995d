"""Readings sorted into bands."""

import itertools

import numpy as np
from numpy.typing import NDArray

from analytic.distributions import Floats
from analytic.errors import InputError

MAX_STATES = 30


def band_of(values: Floats, edges: tuple[float, ...]) -> NDArray[np.intp]:
    """Return each value's band, counted from the lowest. A value on an edge is in the band above it."""
    return np.searchsorted(sorted(edges), values, side="right")


def band_names(edges: tuple[float, ...]) -> list[str]:
    """Return a name for each band, from the lowest."""
    steps = np.diff(edges)
    if not 0 < len(edges) < MAX_STATES or not ((steps > 0).all() or (steps < 0).all()):
        listed = ",".join(f"{edge:g}" for edge in edges)
        raise InputError(f"--bands is {listed}; give up to {MAX_STATES - 1} different edges, in order.")
    rising = [f"{edge:.10g}" for edge in sorted(edges)]
    between = [f"{low} to {high}" for low, high in itertools.pairwise(rising)]
    return [f"below {rising[0]}", *between, f"{rising[-1]} or more"]


def example_edges(values: Floats) -> str:
    """Return edges that would split some readings into thirds, as --bands takes them."""
    return ",".join(dict.fromkeys(f"{edge:.5g}" for edge in np.quantile(values, [1 / 3, 2 / 3])))
