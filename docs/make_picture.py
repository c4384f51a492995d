"""Draw the README's picture from the bundled example gamma-wear: python docs/make_picture.py"""

from pathlib import Path

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

import cbmlab
from cbmlab.output.figure_style import BLUE, GREEN, RED, new_figure

EXAMPLE = "gamma-wear"


def draw_history(axes: Axes, best: dict[str, float]) -> None:
    trace = cbmlab.simulate(EXAMPLE, parameters=best, horizon=215, replications=1, trace=True).trace
    levels, readings, failures = (trace[trace.event == event] for event in ("level", "reading", "failure"))
    limit = cbmlab.load(EXAMPLE).model.components["liner"].degradation["wear"].threshold
    replaced = readings[readings.time.isin(trace[trace.detail == "replacement"].time)]
    before_renewal = levels.assign(value=levels.value.shift())[levels.value.diff() < 0]
    path = pd.concat([before_renewal, levels]).sort_index(kind="stable")
    axes.plot(path.time, path.value, color=BLUE, linewidth=1.3)
    axes.plot(readings.time, readings.value, ".", color="black", label="inspection")
    axes.plot(replaced.time, replaced.value + 0.4, "v", color=GREEN, label="replacement")
    axes.plot(failures.time, [limit] * len(failures), "x", color=RED, markersize=8, markeredgewidth=2, label="failure")
    axes.axhline(limit, color=RED, linewidth=1)
    axes.axhline(best["replace_at"], color=GREEN, linewidth=1, linestyle="--")
    axes.text(2, limit + 0.15, "fails", color=RED, fontsize=9)
    axes.text(2, best["replace_at"] + 0.15, "replace", color=GREEN, fontsize=9)
    axes.set(title="One history under the best policy", xlabel="weeks", ylabel="wear", xlim=(0, 215), ylim=(-0.3, 12))
    axes.legend(ncols=3, frameon=False, fontsize=9, loc="upper center", borderaxespad=0)


def draw_costs(axes: Axes, best: dict[str, float], least: float) -> None:
    exact = cbmlab.sweep(EXAMPLE, {"interval": np.linspace(2.5, 25, 90)}, parameters=best).to_frame()
    grid = {"interval": np.linspace(3, 24, 8)}
    simulated = cbmlab.sweep(EXAMPLE, grid, parameters=best, by="simulation", replications=200).to_frame()
    axes.plot(exact.index, exact.cost_rate, color=BLUE, label="exact")
    axes.plot(simulated.index, simulated.cost_rate, "o", color="black", markersize=4, label="simulated")
    axes.vlines(simulated.index, simulated["cost_rate low"], simulated["cost_rate high"], color="black", linewidth=1)
    axes.plot(best["interval"], least, "*", color=RED, markersize=13, label="best")
    axes.set(title="What each policy costs", xlabel="weeks between inspections", ylabel="cost per week")
    axes.legend(frameon=False, fontsize=9, loc="upper center")


if __name__ == "__main__":
    optimum = cbmlab.optimize(EXAMPLE)
    figure, (left, right) = new_figure(columns=2, height=3.3, width_ratios=(3, 2))
    figure.set_figwidth(10)
    draw_history(left, dict(optimum.decision))
    draw_costs(right, dict(optimum.decision), optimum.best.value)
    figure.savefig(Path(__file__).with_name("picture.png"), dpi=150, metadata={"Software": None})
