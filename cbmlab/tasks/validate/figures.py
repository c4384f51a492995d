"""Simulated intervals against exact values."""

import math
from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from cbmlab.output.figure_style import (
    BLUE,
    ORANGE,
    RED,
    bands,
    legend_above,
    name_rows,
    new_figure,
    plain_ticks,
)
from cbmlab.output.terms import Terms
from sim.estimating.agreement import Check

MAX_CHECKS = 16


_VERDICT_STYLES = {"agree": (BLUE, "o"), "inconclusive": (ORANGE, "s"), "disagree": (RED, "X")}


def validation_figure(checks: Mapping[str, Check], terms: Terms) -> Figure:
    """Draw each simulated interval as a share above or below its exact value. Disagreements are never left out."""
    checks = {name: check for name, check in checks.items() if _can_draw(check)}
    kept = sorted(checks, key=lambda name: checks[name].verdict != "disagree")[:MAX_CHECKS]
    names = [name for name in checks if name in kept]
    gaps = np.array([_relative(checks[name]) for name in names]).reshape(-1, 3)
    figure, (axes,) = new_figure(height=1.3 + 0.23 * len(names))
    axes.axvline(0.0, color="black", linewidth=1, label="exact")
    for verdict, (colour, marker) in _VERDICT_STYLES.items():
        if rows := [row for row, name in enumerate(names) if checks[name].verdict == verdict]:
            axes.hlines(rows, gaps[rows, 1], gaps[rows, 2], color=colour, linewidth=1.6)
            axes.plot(gaps[rows, 0], rows, marker, color=colour, markersize=5, label=f"simulated: {verdict}")
    # One wide interval, of something rare, must not flatten the rest.
    reach = max(min(np.abs(gaps).max(initial=0.0), 0.5), np.abs(gaps[:, 0]).max(initial=0.0)) * 1.08 or 0.01
    axes.set(xlim=(-reach, reach), xlabel="simulated, above or below the exact value")
    axes.xaxis.set_major_formatter(plain_ticks(100, "%"))
    name_rows(axes, [terms.measure(name).words for name in names])
    legend_above(figure)
    return figure


def _can_draw(check: Check) -> bool:
    certain = check.exact == 1 == check.simulated.value
    return check.exact != 0 and not certain and math.isfinite(check.simulated.value)


def _relative(check: Check) -> list[float]:
    ends = bands([check.simulated])[:, 0]
    return [min(max((end - check.exact) / abs(check.exact), -1e3), 1e3) for end in ends]
