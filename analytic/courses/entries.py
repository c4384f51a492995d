"""When a state was entered, and what follows from that in the next panel: the convolution with its kernel."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from analytic.courses.kernels import Kernel
from analytic.distributions import Floats, floats
from analytic.piecewise import Piecewise, basis, chebyshev_at, from_chebyshev, rule_of

_MOST_JOINED = 40  # cells of a kernel's table


class _Cells(NamedTuple):
    """The cells of a kernel's table, and then its first one, two, three... joined, as a panel sees that covers them."""

    bounds: Floats  # of the table's own
    starts: Floats
    lengths: Floats
    series: Floats  # by cell, curve and Chebyshev's term
    at_nodes: Floats


class Entries:
    """The entries that still matter: atoms at instants, and a density on panels up to the present."""

    def __init__(self, kernel: Kernel, terms: int, *, has_density: bool) -> None:
        self.kernel, self.terms, self.has_density = kernel, terms, has_density
        self.rule = rule_of(terms)
        self._points = np.append(self.rule.nodes, 1.0)
        self._crowded = 12  # panels
        self.restart(0.0, 0.0)

    def restart(self, now: float, chance: float) -> None:
        """Forget the past, as if the state were entered now with some chance."""
        self.times, self.chances = floats([now] * (chance > 0)), floats([chance] * (chance > 0))
        self.edges, self.series = floats([now]), np.zeros((0, self.terms))

    def add_atom(self, now: float, chance: float) -> None:
        """Enter the state at an instant."""
        self.times, self.chances = np.append(self.times, now), np.append(self.chances, chance)

    def add_panel(self, end: float, series: Floats) -> None:
        """Go on to the end of a panel, with this density of entries."""
        if self.has_density:
            first = max(int(self.edges.searchsorted(end - self.kernel.reach * (1 + 1e-9))) - 1, 0)
            self.edges = np.concatenate([self.edges, [end]])[first:]
            self.series = np.concatenate([self.series, [series]])[first:]
            if len(self.series) > self._crowded and len(self.kernel.corners) == 1 and self.kernel.table is not None:
                self._merge(self.kernel.table.edges)
                self._crowded = len(self.series) + 8
        if len(self.times) > 1 and self.times[0] < end - self.kernel.reach:
            recent = self.times >= end - self.kernel.reach
            self.times, self.chances = self.times[recent], self.chances[recent]

    def _merge(self, cells: Floats) -> None:
        """Join old panels, keeping their moments. That is all that a kernel sees which is a polynomial across them."""
        widths = np.diff(cells)
        widths[-1] = widths[-2:].max()  # the last is only cut short
        smooth_over = np.minimum.accumulate(widths[::-1])[::-1]
        at_age = np.searchsorted(cells, self.edges[-1] - self.edges, side="right") - 1
        most, edges, kept = smooth_over[np.minimum(at_age, len(widths) - 1)].tolist(), self.edges.tolist(), [0]
        for at in range(2, len(edges)):
            if edges[at] - edges[kept[-1]] > most[at]:
                kept.append(at - 1)
        bounds = np.array([*kept, len(self.series)])
        joined = Piecewise(self.edges, self.series[..., None]).joined(bounds[:-1], bounds[1:])
        self.edges, self.series = self.edges[bounds], joined[..., 0]

    def thin(self, kept: float) -> None:
        """Keep only a share of the past."""
        self.chances, self.series = self.chances * kept, self.series * kept

    def outcome(self, start: float, width: float) -> tuple[Floats, Floats]:
        """Return the kernel's curves at a new panel's nodes, and at its end, by point and curve.

        The first array is what the past gives. The second has a last axis for each term of the panel's own density.
        """
        offsets, kernel = width * self._points, self.kernel
        past = np.zeros((len(offsets), 1 + len(kernel.exits)))
        own = np.zeros((*past.shape, self.terms))
        if len(self.times) and kernel.reach:
            ages = start - self.times
            past += self.chances @ kernel.at(offsets[:, None] + ages, ages + width / 2)
        if self.has_density:
            # Times count back from the panel's start, so that a short stay late in a long horizon keeps its digits.
            edges = np.concatenate([self.edges - start, [width]])
            if kernel.table is not None:
                self._convolve(edges, offsets, past, own)
            if kernel.atoms:
                self._shift(edges, offsets, past, own)
        return past, own

    def _convolve(self, edges: Floats, offsets: Floats, past: Floats, own: Floats) -> None:
        """Integrate between the edges of both, where a product of two polynomials leaves no error."""
        bounds, starts, lengths, series, at_nodes = self._cells
        count, (nodes, weights, _, _) = len(edges) - 1, self.rule
        joined = bounds[: len(starts) - len(bounds) + 2].searchsorted(offsets, side="right") - 1
        ages = offsets[:, None] - edges[:-1]
        cuts = np.concatenate([ages, bounds * (bounds >= bounds[joined, None])], axis=1)
        cuts = np.minimum(cuts, np.minimum(ages[:, :1], bounds[-1]))
        cuts.sort()
        gaps = cuts[:, 1:] - cuts[:, :-1]
        points, places = gaps.nonzero()
        lows, widths, ends = cuts[points, places], gaps[points, places], offsets[points]
        panels = edges[1:-1].searchsorted(ends - (lows + widths / 2))
        cells, firsts = bounds[1:-1].searchsorted(lows, side="right"), (lows == 0).nonzero()[0]
        cells[firsts] = (len(bounds) - 2 + joined) * (joined > 0)
        openings, cut = edges[panels], (widths != lengths[cells]).nonzero()[0]  # the rest are whole cells
        origins = np.concatenate([ends - openings - lows, (lows - starts[cells])[cut]])
        steps = np.concatenate([-widths, widths[cut]])
        scales = np.concatenate([edges[panels + 1] - openings, lengths[cells[cut]]])
        shares = ((origins / scales)[:, None] + (steps / scales)[:, None] * nodes).clip(0.0, 1.0)
        polynomials, values = chebyshev_at(shares, self.terms).transpose(1, 0, 2), at_nodes[cells]
        values[cut] = series[cells[cut]] @ polynomials[len(cells) :]
        masses = values * (widths[:, None] * weights)[:, None]
        by_term = (masses @ polynomials[: len(cells)].transpose(0, 2, 1)).reshape(-1, self.terms)
        by_term = (by_term @ from_chebyshev(self.terms)).reshape(masses.shape)
        entered = np.concatenate([self.series, np.zeros((1, self.terms))])[panels]
        past += np.add.reduceat(np.vecdot(by_term, entered[:, None]), firsts)
        own += np.add.reduceat(by_term * (panels == count - 1)[:, None, None], firsts)

    @cached_property
    def _cells(self) -> _Cells:
        table = self.kernel.table
        assert table is not None
        runs = np.arange(1, min(len(table.edges), _MOST_JOINED))
        series = np.concatenate([table.series, table.joined(0 * runs, runs)]).transpose(0, 2, 1)
        starts, lengths = np.append(table.edges[:-1], np.zeros(len(runs))), np.append(table.widths, table.edges[runs])
        return _Cells(
            table.edges, starts, lengths, series @ from_chebyshev(self.terms).T, series @ self.rule.to_values.T
        )

    def _shift(self, edges: Floats, offsets: Floats, past: Floats, own: Floats) -> None:
        """Add the exits after a fixed time, which repeat the entries."""
        ages, exits, chances = floats(self.kernel.atoms).T
        entered = offsets[:-1] - ages[:, None]
        panels = np.searchsorted(edges, entered) - 1
        inside = np.maximum(panels, 0)
        shares = np.clip((entered - edges[inside]) / np.diff(edges)[inside], 0.0, 1.0)
        terms = basis(shares, self.terms) * (chances[:, None] * (panels >= 0))[..., None]
        series = np.vstack([self.series, np.zeros(self.terms)])
        to_exits = floats(exits[:, None] == np.arange(len(self.kernel.exits)))
        past[:-1, 1:] += (terms * series[inside]).sum(axis=2).T @ to_exits
        own[:-1, 1:] += np.einsum("apt,ae->pet", terms * (panels == len(edges) - 2)[..., None], to_exits)
