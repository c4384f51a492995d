from xml.etree import ElementTree

import numpy as np
import pytest
from pages import Markup

import cbmlab
from cbmlab.output.terms import Terms
from cbmlab.report.drawings.history import history_figure, history_window
from cbmlab.report.drawings.states import graph_diagram, stages_diagram
from cbmlab.report.drawings.structure import structure_diagram
from sim.model.layout import lay_out


def drawn(structure, counts):
    svg = structure_diagram(lay_out(cbmlab.Block.read(structure), counts), dict.fromkeys(counts, ""), "diagram")
    ElementTree.fromstring(svg)
    return Markup(svg).pieces


def history(components, horizon):
    model = cbmlab.load({"components": components}).model
    return history_figure(model, cbmlab.simulate(model, horizon=horizon, replications=1, trace=True).trace, Terms())


def test_identical_copies_are_drawn_once():
    machines = {"k_of_n": [{"count": 5000, "machine": True, "series": ["rotor", "gear"]}], "k": 4900}
    expected = {"at least 4,900 of 5,000 must work", "5,000 machines side by side", "rotor", "gear"}
    assert sorted(drawn(machines, {"rotor": 5000, "gear": 5000})) == sorted(expected)


def test_a_long_series_accounts_for_what_it_leaves_out():
    names = [f"part {number}" for number in range(300)]
    *shown, rest = drawn({"series": names}, dict.fromkeys(names, 1))
    assert (shown, rest) == (names[: len(shown)], f"and {300 - len(shown)} more")


def test_standby_says_how_many_run():
    assert drawn({"standby": ["pump"], "k": 2}, {"pump": 3}) == ["2 running, 1 on standby", "pump", "pump", "pump"]


def test_a_network_shows_loops_twin_links_and_junctions_past_the_sink():
    ways = ["ab", "ab", "bb", "bz", "az", "zc", "cb"]
    links = [{"from": start, "to": end, "through": "pipe"} for start, end in ways]
    assert sorted(drawn({"network": links, "source": "a", "sink": "z"}, {"pipe": 7})) == [*"abc", *["pipe"] * 7, "z"]


def test_state_diagrams_have_an_arrow_for_every_way_out():
    graph = Markup(graph_diagram(cbmlab.load("server-graph").model, "diagram"))
    assert len(graph.all("polygon")) == 6
    assert {"mean 250", "after 100", "after 0.5 (5%)"} <= set(graph.pieces)
    engine = Markup(stages_diagram(cbmlab.load("engine").model.components["engine"], "diagram"))
    assert engine.pieces.count("maintenance") == 3  # from stages 3, 4 and 5


def test_a_history_follows_the_stages_through_repairs():
    unit = {"stages": [{"time": 10}] * 3, "corrective": {"duration": 5, "effect": {"to_stage": 1}}}
    stages, lane = history({"unit": unit}, 61).axes
    assert stages.lines[0].get_xydata().tolist()[:6] == [[0, 0], [10, 1], [20, 2], [35, 1], [45, 2], [60, 1]]
    assert next(line for line in lane.lines if line.get_label() == "failure").get_xdata().tolist() == [30, 55]


def test_a_history_shows_falling_wear_against_both_thresholds():
    wear = {"process": "wiener", "initial": 10, "threshold": 2, "drift": -1, "sigma": 1e-4}
    inspection = {"interval": 2, "thresholds": [{"level": 5, "work": "reline"}]}
    unit = {"degradation": {"wall": wear}, "inspection": inspection, "work": {"reline": {"duration": 1}}}
    lines = {line.get_label(): line for line in history({"unit": unit}, 8).axes[0].lines}
    assert (lines["fails at"].get_ydata()[0], lines["work is ordered at"].get_ydata()[0]) == (2, 5)
    assert lines["reading"].get_ydata() == pytest.approx([8, 6, 4], abs=0.01)
    assert lines["true level"].get_xydata()[-2:] == pytest.approx(np.array([[7, 4], [7, 10]]), abs=0.01)


def test_a_history_states_its_window_and_draws_every_outage_in_it():
    part = {"count": 50, "life": {"distribution": "exponential", "mean": 4000}, "corrective": {"duration": 30}}
    model = cbmlab.load({"time_unit": "hour", "components": {"t": part}, "system": {"demand": 48}}).model
    trace = cbmlab.simulate(model, horizon=175200, replications=1, trace=True, engine="simpy").trace
    capacity = history_figure(model, trace, Terms("hour")).axes[-1]
    end = capacity.get_xlim()[1]
    outages = trace.time[(trace.event == "system down") & (trace.time <= end)].tolist()
    steps, *_ = capacity.lines
    assert len(outages) > 10
    assert next(line for line in capacity.lines if line.get_label() == "system down").get_xdata().tolist() == outages
    assert steps.get_ydata().min() == trace.value[(trace.event == "capacity") & (trace.time <= end)].min()
    caption = history_window(model, trace, Terms("hour"))
    assert f"the first {end / 8760:.3g} years of the run, and 9 of the 50 units" in caption
    assert f"{len(outages)} in all" in caption


def test_the_bars_of_a_simulation_add_up_to_its_cost_and_downtime():
    parts = {
        f"u{i}": {"life": {"distribution": "exponential", "mean": 50}, "corrective": {"duration": 1, "cost": 2}}
        for i in range(14)
    }
    result = cbmlab.simulate(
        {"components": parts, "system": {"structure": {"series": list(parts)}}}, horizon=99, replications=9
    )
    *bars, over_time = result.plot().axes
    totals = [sum(bar.get_width() for bar in axes.patches) for axes in bars]
    assert totals == pytest.approx([result.measures[name].value for name in ("cost_rate", *["unavailability"] * 2)])
    assert over_time.patches[0].get_data().edges[-1] == 99


def test_a_validation_plot_shows_how_far_off_a_wrong_model_is():
    other = cbmlab.load("cold-standby", {"mean_life": 200})
    result = cbmlab.validate("cold-standby", against=other, replications=40, jobs=1)
    (axes,) = result.plot().axes
    row = [label.get_text() for label in axes.get_yticklabels()].index("share of time down")
    gaps, rows = next(line for line in axes.lines if line.get_label() == "simulated: disagree").get_data()
    down = [ratio**2 / (1 + ratio + ratio**2) for ratio in (0.1, 0.05)]
    assert gaps[list(rows).index(row)] == pytest.approx(down[0] / down[1] - 1, rel=0.2)
