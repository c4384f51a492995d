"""The differences between models, with their intervals."""

from collections.abc import Mapping

from matplotlib.figure import Figure

from cbmlab.output.figure_style import GREY, bands, literal, new_figure
from cbmlab.output.terms import Terms
from sim.estimating.estimate import Estimate


def comparison_figure(baseline: str, differences: Mapping[str, Mapping[str, Estimate]], terms: Terms) -> Figure:
    """Return a panel for each of the main measures, with each model's difference from the first."""
    models = list(differences)
    shared = [name for name in differences[models[0]] if all(name in each for each in differences.values())]
    names = [name for name in ("cost_rate", "availability") if name in shared] or shared[:2]
    figure, panels = new_figure(1, len(names), height=1.4 + 0.35 * len(models), sharey=True)
    for panel, name in zip(panels, names, strict=True):
        values, lows, highs = bands([differences[model][name] for model in models])
        panel.axvline(0.0, color=GREY, linewidth=1)
        panel.errorbar(values, range(len(models)), xerr=(values - lows, highs - values), fmt="o", capsize=3)
        panel.set_xlabel(literal(f"difference in {terms.measure(name).heading}"))
        panel.xaxis.set_major_formatter(terms.measure(name).tick)
        panel.locator_params(axis="x", nbins=4)
    panels[0].set_yticks(range(len(models)), [literal(model) for model in models])
    panels[0].set_ylim(len(models) - 0.5, -0.5)
    figure.suptitle(f"Against {literal(baseline)}", fontsize=10)
    return figure
