"""How a fit's uncertainty spreads a measure and the best policy."""

import math
from collections.abc import Mapping

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from cbmlab.output.figure_style import BLUE, GREY, ORANGE, RED, literal, new_figure
from cbmlab.output.terms import Terms
from sim.estimating.estimate import Estimate


def spread_figure(samples: pd.DataFrame, shown: Mapping[str, Estimate], noise: Estimate | None, terms: Terms) -> Figure:
    """Draw a histogram of the draws for a measure, whose Monte Carlo error is `noise`, and then for each decision."""
    lead = next(iter(shown))
    columns = min(len(shown), 3)
    figure, panels = new_figure(math.ceil(len(shown) / columns), columns)
    for axes, (name, estimate) in zip(panels, shown.items(), strict=False):
        _histogram(axes, samples[name].dropna().to_numpy(), estimate)
        axes.set_xlabel(
            literal(terms.measure(name).heading if name == lead else f"best {terms.parameter(name).heading}")
        )
    for axes in panels[len(shown) :]:
        axes.set_visible(False)
    if noise and noise.low is not None and noise.high is not None:
        panels[0].axvspan(noise.low, noise.high, color=ORANGE, alpha=0.6, label="Monte Carlo error")
    panels[0].xaxis.set_major_formatter(terms.measure(lead).tick)
    panels[0].set_ylabel("draws")
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=3, frameon=False)
    return figure


def _histogram(axes: Axes, values: np.typing.NDArray[np.float64], estimate: Estimate) -> None:
    axes.axvspan(estimate.low or 0.0, estimate.high or 0.0, color=GREY, alpha=0.15, label="95% of draws")
    axes.hist(values, bins=20 if np.ptp(values) > 1e-9 * np.abs(values).max() else 1, color=BLUE)
    axes.axvline(estimate.value, color=RED, label="at the fitted values")
    axes.xaxis.set_major_locator(MaxNLocator(3))
    axes.ticklabel_format(axis="x", scilimits=(-2, 5), useOffset=False)
