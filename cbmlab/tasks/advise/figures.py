"""The remaining life of the most urgent assets."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from cbmlab.output.figure_style import BLUE, GREY, RED, literal, new_figure
from cbmlab.output.wording import with_unit

_MAX_ASSETS = 40


def advice_plot(assets: pd.DataFrame, due: Sequence[bool], time_unit: str) -> Figure:
    """Draw each asset's median remaining life and its range, against the time until it is next looked at."""
    shown = assets.head(_MAX_ASSETS).replace(np.inf, np.nan)
    figure, (axes,) = new_figure(height=1.4 + 0.24 * len(shown))
    rows, colours = np.arange(len(shown)), [RED if work else BLUE for work in due[: len(shown)]]
    axes.hlines(rows, shown["low"], shown["high"], colors=colours)
    axes.scatter(shown["remaining_life"], rows, c=colours, zorder=3, clip_on=False)
    axes.scatter(shown["within"], rows, marker="|", color=GREY, label="end of the time that the risk covers")
    axes.set_yticks(rows, [literal(f"{asset}: {action[:40]}") for asset, action in shown["action"].items()])
    axes.set(xlim=(0, None), ylim=(len(shown) - 0.5, -0.5), xlabel=literal(with_unit("remaining life", time_unit)))
    axes.set_title(f"Median and 95% range, for the {len(shown)} most urgent of {len(assets):,}")
    axes.legend(loc="upper right")
    return figure
