"""The look that all figures share."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter
from numpy.typing import NDArray

from analytic.legible import legible
from cbmlab.output.wording import number, shortened
from sim.estimating.estimate import Estimate

# Okabe and Ito's colours, which stay distinct for colour-blind readers and in grey print.
BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY = (
    "#0072B2",
    "#E69F00",
    "#009E73",
    "#D55E00",
    "#CC79A7",
    "#56B4E9",
    "#666666",
)
COLOURS = (BLUE, ORANGE, GREEN, RED, PURPLE, SKY, GREY)

WIDTH = 7.5  # inches


class _NotebookFigure(Figure):
    """Shows itself in a notebook, where a figure made without pyplot would not."""

    def _repr_png_(self) -> bytes:
        import io

        image = io.BytesIO()
        self.savefig(image, format="png", dpi=110)
        return image.getvalue()


def new_figure(rows: int = 1, columns: int = 1, height: float = 3.4, **options: Any) -> tuple[Figure, list[Axes]]:
    """Return a figure and its axes, row by row. `height` is that of one row; `options` go to `subplots`."""
    figure = _NotebookFigure(figsize=(WIDTH, height * rows), layout="constrained")
    axes = list(figure.subplots(rows, columns, squeeze=False, **options).flat)
    for each in axes:
        each.set_prop_cycle(color=COLOURS)
        each.spines[["top", "right"]].set_visible(False)
        each.grid(color="#e6e6e6", linewidth=0.7)
        each.set_axisbelow(True)
        each.tick_params(labelsize=9)
    return figure, axes


def literal(text: object) -> str:
    """Return a user's text so that matplotlib draws it as it is, and never as a formula."""
    return legible(str(text)).replace("$", r"\$")


def short_label(text: str, width: int = 32) -> str:
    """Return a user's text as `literal` does, cut to a width that leaves room for the plot."""
    return literal(shortened(text, width))


def plain_ticks(scale: float = 1.0, suffix: str = "") -> FuncFormatter:
    """Return a formatter that writes each tick in full, with no offset or power of ten to look for."""
    return FuncFormatter(lambda value, _: number(scale * value, 10) + suffix)


def legend_above(figure: Figure, columns: int = 4) -> None:
    """Put one legend for all panels above them, where it hides nothing."""
    entries = {
        label: handle for axes in figure.axes for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if entries:
        figure.legend(entries.values(), entries, loc="outside upper center", ncols=columns, frameon=False, fontsize=9)


def name_rows(axes: Axes, names: list[str], width: int = 40) -> None:
    """Label the rows 0, 1, 2 and so on, from the top."""
    axes.set_yticks(range(len(names)), [short_label(name, width) for name in names])
    axes.set_ylim(max(len(names), 1) - 0.4, -0.6)
    axes.tick_params(axis="y", length=0)
    axes.grid(False, axis="y")


def bands(estimates: Iterable[Estimate]) -> NDArray[np.float64]:
    """Return rows of values, lows and highs. An exact value is its own low and high."""
    rows = [[each.value if end is None else end for end in (None, each.low, each.high)] for each in estimates]
    return np.array(rows, dtype=float).reshape(-1, 3).T
