"""The inputs that matter most, as a tornado."""

import math
import re

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from cbmlab.output.figure_style import (
    BLUE,
    ORANGE,
    bands,
    legend_above,
    name_rows,
    new_figure,
    plain_ticks,
    short_label,
)
from cbmlab.output.parameters import Parameter
from cbmlab.output.terms import Terms
from cbmlab.output.wording import in_years, percent, shortened
from cbmlab.tasks.sensitivity.task import STEP, Influence, Sensitivity

_SPOKEN = {
    "corrective": "repair",
    "preventive": "preventive work",
    "opportunistic": "opportunistic work",
    "at age": "age",
    "every": "interval",
    "min age": "least age",
    "kijima 1": "share of new ageing kept",
    "kijima 2": "share of age kept",
    "noise sd": "reading error",
    "shape rate": "rate of increments",
    "beta": "share of common cause",
    "downtime cost rate": "cost of downtime",
    "failed cost rate": "cost of lying failed",
    "start failure chance": "chance of failing to start",
}
_MOST_LEAD = 3.0  # of the longest bar over the next


_SHIFTS = (-0.19, 0.19)  # of an input's two bars from its row


def tornado_figure(sensitivity: Sensitivity, terms: Terms) -> Figure:
    """Draw the change in the measure, as a share of it, when each input is lower and when it is higher."""
    influences, size = sensitivity.influences, abs(sensitivity.base)
    figure, (axes,) = new_figure(height=1.15 + 0.33 * len(influences))
    for side, colour, shift in zip(("lower", "higher"), (ORANGE, BLUE), _SHIFTS, strict=True):
        changes = {row + shift: change for row, each in enumerate(influences) if (change := getattr(each, side))}
        values, lows, highs = bands(changes.values()) / size
        axes.barh(list(changes), values, 0.38, color=colour, label=f"input {STEP:.0%} {side}")
        if sensitivity.replications:
            axes.hlines(list(changes), lows, highs, color="black", linewidth=0.9)
    axes.axvline(0.0, color="black", linewidth=0.8)
    _cut_longest(axes, sensitivity)
    name_rows(axes, [_row(each, terms) for each in influences], 70)
    axes.set_xlabel(short_label(f"change in {terms.measure(sensitivity.measure).words}", 50))
    axes.locator_params(axis="x", nbins=6)
    axes.xaxis.set_major_formatter(plain_ticks(100, "%"))
    legend_above(figure)
    return figure


def input_words(influence: Influence, terms: Terms) -> str:
    """Return what to call an input: a parameter's label, or else its place in plain words."""
    if influence.label in terms.parameters:
        return terms.parameter(influence.label).label
    owner, colon, keys = re.sub(r"^(stores|shocks|crews|spares|shutdowns): ", "", influence.label).rpartition(": ")
    return owner + colon + re.sub(rf"\b({'|'.join(_SPOKEN)})\b", lambda key: _SPOKEN[key[0]], keys)


def _row(influence: Influence, terms: Terms) -> str:
    described = terms.parameters.get(influence.label) or Parameter("", influence.unit)
    value = in_years(influence.value, described.unit) or described.amount(float(f"{influence.value:.4g}"))
    return f"{shortened(input_words(influence, terms), 46)} = {value}"


def _cut_longest(axes: Axes, sensitivity: Sensitivity) -> None:
    """Cut the first input's bars where they would flatten all others, and write their values on them."""
    first, *rest = sensitivity.influences
    reach = _MOST_LEAD * max((each.size for each in rest), default=math.inf) / abs(sensitivity.base)
    changes = [
        (shift, change.value / abs(sensitivity.base))
        for shift, change in zip(_SHIFTS, (first.lower, first.higher), strict=True)
        if change
    ]
    if cut := [(shift, value) for shift, value in changes if abs(value) > reach]:
        axes.set_xlim(-reach, reach)
    for shift, value in cut:
        words = f"{percent(value, 2)} → " if value > 0 else f" ← {percent(value, 2)}"
        look = {"ha": "right" if value > 0 else "left", "color": "white" if shift > 0 else "black"}
        axes.text(
            math.copysign(reach, value), shift, words, look, va="center_baseline", fontsize=7.5, fontweight="bold"
        )
