"""When a state was entered, and what follows from that in the next panel: the convolution with its kernel."""

from functools import cached_property

import numpy as np

from analytic.courses.kernels import Kernel
from analytic.courses.piecewise import basis, moments_of, rule_of, values_at
from analytic.distributions import Floats, floats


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
            self.edges, self.series = np.append(self.edges, end), np.vstack([self.series, series])
            first = max(int(np.searchsorted(self.edges, end - self.kernel.reach * (1 + 1e-9))) - 1, 0)
            self.edges, self.series = self.edges[first:], self.series[first:]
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
        joined = self.edges[[*kept, -1]]
        owner = np.searchsorted(kept, np.arange(len(self.series)), side="right") - 1
        lengths = np.diff(joined)[owner]
        shares = (np.diff(self.edges) / lengths)[:, None]
        places = ((self.edges[:-1] - joined[owner]) / lengths)[:, None] + shares * self.rule.nodes
        masses = self.series @ basis(self.rule.nodes, self.terms).T * shares * self.rule.weights
        moments = np.einsum("pn,pnt->pt", masses, basis(places, self.terms))
        self.edges, self.series = joined, np.add.reduceat(moments, kept) * (2 * np.arange(self.terms) + 1)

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
            typical = ages + np.full((len(offsets), 1), width / 2)
            past += self.chances @ kernel.at(offsets[:, None] + ages, typical)
        if self.has_density:
            # Times count back from the panel's start, so that a short stay late in a long horizon keeps its digits.
            edges = np.append(self.edges - start, width)
            if kernel.table is not None:
                self._convolve(edges, offsets, past, own)
            if kernel.atoms:
                self._shift(edges, offsets, past, own)
        return past, own

    def _convolve(self, edges: Floats, offsets: Floats, past: Floats, own: Floats) -> None:
        """Integrate between the edges of both, where a product of two polynomials leaves no error."""
        table = self.kernel.table
        assert table is not None
        count, nodes = len(edges) - 1, self.rule.nodes
        cuts = np.empty((len(offsets), count + len(table.edges)))
        cuts[:, :count], cuts[:, count:] = offsets[:, None] - edges[:-1], table.edges
        cuts = np.sort(np.minimum(cuts, np.minimum(cuts[:, :1], table.edges[-1])), axis=1)
        points, places = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
        lows, ends = cuts[points, places], offsets[points]
        widths = cuts[points, places + 1] - lows
        panels = edges[1:-1].searchsorted(ends - (lows + widths / 2))
        cells = table.edges[1:-1].searchsorted(lows, side="right")
        masses, cut = self._cell_masses[cells], np.flatnonzero(widths != table.widths[cells])
        if len(cut):  # most pieces are whole cells
            cell, width = cells[cut], widths[cut, None]
            in_cell = ((lows[cut] - table.edges[cell])[:, None] + width * nodes) / table.widths[cell, None]
            masses[cut] = values_at(in_cell.clip(0.0, 1.0), table.series[cell]) * (width * self.rule.weights)[..., None]
        in_panel = (ends - edges[panels] - lows)[:, None] - widths[:, None] * nodes
        in_panel /= (edges[1:] - edges[:-1])[panels, None]
        by_term = moments_of(in_panel.clip(0.0, 1.0), masses, self.terms)
        is_own = panels == len(edges) - 2
        to_points = floats(points == np.arange(len(offsets))[:, None])
        own += ((to_points * is_own) @ by_term.reshape(len(points), own[0].size)).reshape(own.shape)
        if len(old := np.flatnonzero(~is_own)):
            past += to_points[:, old] @ np.einsum("pct,pt->pc", by_term[old], self.series[panels[old]])

    @cached_property
    def _cell_masses(self) -> Floats:
        """The kernel's curves times Gauss's weights, by cell of its table, node and curve."""
        table = self.kernel.table
        assert table is not None
        weights = table.widths[:, None] * self.rule.weights
        return floats(basis(self.rule.nodes, self.terms) @ table.series * weights[..., None])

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
