"""Each fit drawn against its data."""

from collections.abc import Callable, Mapping

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray
from scipy import special

from analytic.distributions import Distribution, Floats
from analytic.fitting import degradation, empirical, hazards, repairs, states
from analytic.fitting.life import Lives
from analytic.fitting.maximum import Maximum
from cbmlab.output.figure_style import GREY, literal, new_figure
from sim.estimating.estimate import Estimate

_MAX_POINTS = 2000
_MAX_PATHS = 100
_MAX_PANELS = 6


def life_plot(lives: Lives, laws: Mapping[str, Distribution], time_unit: str | None) -> Figure:
    """Draw the share failed on Weibull paper, where a Weibull life is a straight line."""
    figure, (axes,) = _panels("Share failed, on Weibull paper")
    ages, shares = empirical.failed_share(lives)
    shown = _thinned(np.flatnonzero((shares > 1e-9) & (shares < 1 - 1e-9)))
    unseen = next(iter(laws.values())).cumulative_hazard(lives.entry.min())
    observed = unseen - np.log1p(-shares[shown])
    axes.plot(ages[shown], observed, ".", color=GREY, label="data")
    ages = ages if len(ages) else lives.lower.max() * np.array([0.1, 2.0])  # a bound, with no failure to show
    grid = np.geomspace(ages[0] / 1.3, ages[-1] * 1.3, 200)
    for rank, (name, law) in enumerate(laws.items()):
        axes.plot(grid, law.cumulative_hazard(grid), label=name, linestyle="--" if rank else "-", lw=1 if rank else 2)
    marks = np.array([1e-6, 1e-5, 1e-4, 1e-3, 0.003, 0.01, 0.03, 0.1, 0.3, 0.6, 0.9, 0.999])
    axes.set(xscale="log", yscale="log", xlabel=_age(time_unit), ylabel="failed")
    axes.set_yticks(-np.log1p(-marks), [f"{100 * mark:g}%" for mark in marks])
    axes.set_yticks([], minor=True)
    axes.set_ylim(observed.min(initial=0.5) / 3, observed.max(initial=0.01) * 3)
    axes.legend()
    return figure


def degradation_plot(
    ages: Floats,
    levels: Floats,
    first: NDArray[np.bool_],
    steps: degradation.Steps,
    values: dict[str, float],
    initial: float,
    time_unit: str | None,
) -> Figure:
    """Draw the paths inside the fitted band, and the changes against the normal law that their scores should follow."""
    figure, (paths, scores) = _panels("Paths", "Changes between readings")
    for rows in np.split(np.arange(len(ages)), np.flatnonzero(first)[1:])[:_MAX_PATHS]:
        paths.plot(ages[rows], levels[rows], color=GREY, lw=0.6, alpha=0.7)
    grid = np.linspace(0.0, ages.max(), 200)
    low, median, high = (
        initial + degradation.change_quantiles(values, steps.direction, grid, chance) for chance in (0.025, 0.5, 0.975)
    )
    paths.fill_between(grid, low, high, alpha=0.2, label="95% of units, as fitted")
    paths.plot(grid, median, label="median")
    paths.set(xlabel=_age(time_unit), ylabel="level")
    paths.legend()
    observed = np.sort(degradation.normal_scores(values, steps))
    expected = special.ndtri((np.arange(len(observed)) + 0.5) / len(observed))
    _against_diagonal(scores, expected, observed, "expected normal score", "observed normal score")
    return figure


def repairs_plot(histories: repairs.Histories, repair: str, values: dict[str, float], time_unit: str | None) -> Figure:
    """Draw the mean number of failures of a unit by each age."""
    figure, (axes,) = _panels("Mean number of failures")
    ages, counts = empirical.mean_count(histories.start, histories.end, histories.end[histories.failed])
    shown = _thinned(np.arange(len(ages)))
    axes.step(ages[shown], counts[shown], where="post", color=GREY, label="data")
    grid = np.linspace(histories.start.min(), histories.end.max(), 200)
    axes.plot(grid, repairs.expected_mean_count(histories, repair, values, grid), label=f"{repair} repair")
    axes.set(xlabel=_age(time_unit), ylabel="failures of one unit")
    axes.legend()
    return figure


def states_plot(panel: states.Panel, rates: Floats, exact_failures: bool) -> Figure:
    """Draw how often each step between inspections was seen, beside how often the chain expects it."""
    figure, (axes,) = _panels("Steps between inspections" + ", of units that survived" * exact_failures)
    seen, expected = panel.counts(), states.expected_counts(panel, rates, exact_failures)
    cells = np.nonzero(expected > 0.05)
    places = np.arange(len(cells[0]))
    axes.bar(places - 0.2, seen[cells], 0.4, color=GREY, label="seen")
    axes.bar(places + 0.2, expected[cells], 0.4, label="expected")
    labels = [f"{before + 1}→{after + 1}" for before, after in zip(*cells, strict=True)]
    axes.set_xticks(places, labels, rotation=90 if len(labels) > 12 else 0)
    axes.set(yscale="log", xlabel="from state → to state", ylabel="steps")
    axes.legend()
    return figure


def hazards_plot(spells: hazards.Spells, found: Maximum) -> Figure:
    """Draw the failures seen against those expected, adding them up by age and by the covariates' score."""
    figure, panels = _panels("Added up by age", "Added up by risk score")
    expected, seen = hazards.expected_failures(spells, found), spells.count * spells.failed
    ages = np.unique(np.quantile(spells.end, np.linspace(0.0, 1.0, 100)))
    by_age = [hazards.expected_failures(spells, found, until=age).sum() for age in ages]
    labels = ("failures expected", "failures seen")
    _against_diagonal(panels[0], np.array(by_age), np.array([seen[spells.end <= age].sum() for age in ages]), *labels)
    scores = np.unique(spells.covariates @ list(found.values.values())[2:], return_inverse=True)[1]
    _against_diagonal(panels[1], np.bincount(scores, expected).cumsum(), np.bincount(scores, seen).cumsum(), *labels)
    return figure


def groups_plot(estimates: Mapping[str, Mapping[str, Estimate]]) -> Figure:
    """Draw each group's estimates with their intervals, a panel for each parameter."""
    names = list(dict.fromkeys(name for own in estimates.values() for name in own))[:_MAX_PANELS]
    figure, panels = new_figure(columns=len(names), height=1.2 + 0.3 * len(estimates), sharey=True)
    for axes, name in zip(panels, names, strict=True):
        for row, own in enumerate(estimates.values()):
            if name in own:
                axes.plot(np.array([own[name].low, own[name].high]), [row, row], color=GREY)
                axes.plot(own[name].value, row, "o", color="black")
        axes.set_title(literal(name))
    panels[0].set_yticks(range(len(estimates)), [literal(group) for group in estimates])
    panels[0].invert_yaxis()
    return figure


PLOTS: dict[str, Callable[..., Figure]] = {
    "life": life_plot,
    "degradation": degradation_plot,
    "repairs": repairs_plot,
    "states": states_plot,
    "hazards": hazards_plot,
}


def _against_diagonal(axes: Axes, expected: Floats, observed: Floats, x_label: str, y_label: str) -> None:
    shown = _thinned(np.flatnonzero(np.isfinite(observed)))
    axes.plot(expected[shown], observed[shown], ".", color=GREY, label="data")
    axes.plot(expected[[0, -1]], expected[[0, -1]], label="a perfect fit")
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.legend()


def _thinned(rows: NDArray[np.intp]) -> NDArray[np.intp]:
    return rows if len(rows) <= _MAX_POINTS else rows[np.linspace(0, len(rows) - 1, _MAX_POINTS).astype(int)]


def _age(time_unit: str | None) -> str:
    return literal(f"age ({time_unit})") if time_unit else "age"


def _panels(*titles: str) -> tuple[Figure, list[Axes]]:
    figure, panels = new_figure(columns=len(titles), height=4.0)
    for axes, title in zip(panels, titles, strict=True):
        axes.set_title(title)
    return figure, panels
