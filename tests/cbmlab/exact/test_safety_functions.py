"""Safety functions: right values, the chain's reading of tests, and what the commands lead with."""

import math

import pytest
from command_line import run, run_json
from pages import Markup
from safety_cases import both_down, exponential, mean_over, stroked_valves

import cbmlab
from analytic.errors import InputError
from cbmlab.output.safety import safety_contents
from cbmlab.report.blame import reconciled
from sim.estimating.estimate import Estimate
from sim.model.safety import sil_band
from sim.model.system import Model

EIGHT_HOURS = {"duration": exponential(1 / 8)}


def voted(k, n, rate, coverage=0.0, beta=0.0, **plan):
    modes = {"du": {"life": exponential((1 - coverage) * rate), "hidden": True, "beta": beta}}
    modes |= {"dd": {"life": exponential(coverage * rate), "beta": beta / 2}} if coverage else {}
    channel = {"count": n, "failure_modes": modes, "inspection": {"every": 8760, **plan}, "corrective": EIGHT_HOURS}
    system = {"structure": {"k_of_n": ["channel"], "k": k}}
    return Model(time_unit="hour", safety_function=True, components={"channel": channel}, system=system)


# The architectures of IEC 61508-6, annex B. The values are those of a separate calculation, to six digits.
ARCHITECTURES = [
    (voted(1, 1, 5e-7, 0.9), 2.22966e-4),
    (voted(1, 2, 5e-7, 0.9, 0.02), 4.46498e-6),
    (voted(1, 2, 5e-6, 0, 0.1), 2.69040e-3),
    (voted(1, 2, 5e-6, 0, 0.1, first=[4380, 8760]), 1.43575e-3),
    (voted(2, 3, 2.5e-6, 0.9, 0.2), 2.23955e-4),
    (voted(2, 3, 2.5e-5, 0, 0.02), 3.76009e-2),
]


@pytest.mark.parametrize(("model", "pfd"), ARCHITECTURES)
def test_the_standard_architectures_have_their_right_pfd(model, pfd):
    assert cbmlab.solve(model).measures["pfd"].value == pytest.approx(pfd, rel=5e-6)


@pytest.mark.parametrize(("model", "pfd"), [ARCHITECTURES[at] for at in (0, 2, 3, 5)])
def test_simulation_finds_them_too(model, pfd):
    found = cbmlab.simulate(model, replications=40, length=4e7, warm_up=87600, engine="compiled", jobs=1).measures[
        "pfd"
    ]
    assert found.standard_error < 0.15 * pfd
    assert abs(found.value - pfd) < 3.5 * found.standard_error


def transmitters(hit):
    du, dd = {"life": exponential(2.45e-7), "hidden": True}, {"life": exponential(2.2275e-6)}
    channel = voted(2, 3, 1).components["channel"].replace(failure_modes={"du": du, "dd": dd})
    shocks = {"common": {"rate": 5e-9, "hits": {"channel": hit}}}
    return Model(components={"channel": channel}, system={"structure": {"k_of_n": ["channel"], "k": 2}}, shocks=shocks)


def test_a_shock_counts_as_revealed_and_has_a_note_until_it_names_a_mode():
    unnamed, named = cbmlab.solve(transmitters({})), cbmlab.solve(transmitters({"mode": "du"}))
    assert unnamed.measures["unavailability"].value == pytest.approx(4.7e-6, rel=0.02)
    assert any("shocks.common.hits.channel names no mode" in note and '"du"' in note for note in unnamed.notes)
    assert named.measures["unavailability"].value == pytest.approx(2.66e-5, rel=0.002)
    assert not named.notes


def test_a_beta_factor_on_a_single_copy_has_a_note():
    assert "has one copy, so its beta factor changes nothing" in cbmlab.solve(voted(1, 1, 1e-6, 0, 0.1)).notes[0]


def test_partial_strokes_and_common_cause_match_the_closed_form():
    found = cbmlab.solve(stroked_valves()).measures["unavailability"].value
    assert found == pytest.approx(mean_over(both_down, 100, 25), rel=1e-9)


def test_what_no_test_covers_piles_up_over_the_horizon():
    tests = {"stroke": {"every": 25, "coverage": 0.6}, "proof": {"every": 100, "coverage": 0.9}}
    valve = stroked_valves(count=1, beta=0, tests=tests, inspection=None)
    expected = mean_over(lambda t: -math.expm1(-0.01 * (0.6 * (t % 25) + 0.3 * (t % 100) + 0.1 * t)), 500, 25)
    assert cbmlab.solve(valve, horizon=500).measures["unavailability"].value == pytest.approx(expected, rel=1e-9)


def test_modes_with_tests_of_their_own_act_as_parts_in_series():
    modes = {"a": {"life": exponential(0.03)}, "b": {"life": exponential(0.02)}}
    tests = {"of_a": {"every": 20, "finds": ["a"]}, "of_b": {"every": 30, "finds": ["b"]}}
    valve = stroked_valves(count=1, beta=0, life=None, failure_modes=modes, tests=tests, inspection=None)
    expected = mean_over(lambda t: -math.expm1(-0.03 * (t % 20) - 0.02 * (t % 30)), 60, 10)
    assert cbmlab.solve(valve).measures["unavailability"].value == pytest.approx(expected, rel=1e-9)


@pytest.mark.parametrize("standby", [False, True])
def test_the_chain_and_the_engines_agree_on_tests_among_other_jobs(standby):
    repair = {"duration": exponential(0.2), "cost": 3, "crew": "fitter"}
    plan = {"every": 50, "duration": exponential(0.3), "stops_unit": True, "miss_chance": 0.2}
    keys = {"failure_modes": {"trip": {"life": exponential(0.01), "hidden": False}}, "corrective": repair}
    keys |= {"tests": {"stroke": {"every": 25, "first": 5, "coverage": 0.6, "cost": 1}}, "inspection": plan}
    if standby:
        keys = {"corrective": {"duration": exponential(0.2)}, "start_failure_chance": 0.2, "standby_ageing": 0.3}
    valve = stroked_valves().components["valve"].replace(count=1 + standby, failure_modes={}, tests={})
    valve = valve.replace(**{"tests": {"stroke": {"every": 25, "coverage": 0.6}}, "beta": 0.2} | keys)
    system = {"structure": {"standby": ["valve"]}} if standby else {}
    model = Model(components={"valve": valve}, crews={"fitter": {}}, system=system)
    assert cbmlab.validate(model, engine="compiled", jobs=1).verdict == "agree"


def test_the_measures_are_per_hour_whatever_the_time_unit():
    valve = {"life": exponential(0.01), "hidden": True, "inspection": {"every": 1}, "corrective": {}}
    model = Model(time_unit="year", safety_function=True, components={"valve": valve})
    pfd, pfh = 1 + math.expm1(-0.01) / 0.01, -math.expm1(-0.01) / 8760
    exact = cbmlab.solve(model, horizon=4, period=2)
    for measures in (exact.measures, exact.periods[1].measures):
        first = {name: measures[name].value for name in list(measures)[:3]}
        assert first == pytest.approx({"pfd": pfd, "risk_reduction": 1 / pfd, "pfh": pfh})
    simulated = cbmlab.simulate(model, horizon=100, replications=4000, engine="compiled", jobs=1).measures
    assert list(simulated)[:3] == ["pfd", "risk_reduction", "pfh"]
    assert abs(simulated["pfh"].value - pfh) < 4 * simulated["pfh"].standard_error
    assert simulated["risk_reduction"].low == pytest.approx(1 / simulated["pfd"].high)
    with pytest.raises(InputError, match="a PFH needs second, minute, hour"):
        model.replace(time_unit="cycle")


def test_a_value_on_the_edge_of_a_band_is_in_the_lower_one():
    assert [sil_band("pfd", value) for value in (0.1, 0.09, 1e-2, 1e-3, 9.9e-4, 1e-4, 0)] == [0, 1, 1, 2, 3, 3, 4]
    assert [sil_band("pfh", value) for value in (1e-5, 5e-6, 5e-7, 5e-8, 5e-9)] == [0, 1, 2, 3, 4]


def test_a_simulated_band_is_that_of_the_worse_end():
    measures = {"pfd": Estimate(9e-4, 7e-4, 1.1e-3), "pfh": Estimate(0.0)}
    bands = safety_contents(measures, simulated=True)["safety"]
    assert (bands["sil_low_demand"], bands["sil_high_demand"]) == (2, None)


@pytest.mark.parametrize("command", [["solve"], ["simulate", "--jobs", "1"], ["validate", "--jobs", "1"]])
def test_each_command_leads_with_the_pfd_and_says_what_that_is_not(command):
    first, second, *_ = run(*command, "safety-loop")[1].splitlines()
    assert first.startswith("PFD ")
    assert "in the band of SIL" in first
    assert "only the probabilistic part" in second


def test_the_example_solves_in_parts_with_its_fixed_repairs():
    _, solved = run_json("solve", "safety-loop")
    assert "of 3 modules" in solved["method"]
    assert solved["safety"]["sil_low_demand"] == 3


def test_the_report_leads_with_the_pfd_and_marks_each_hidden_mode(tmp_path):
    cbmlab.report(voted(2, 3, 2.5e-6, 0.9, 0.2), tmp_path / "loop.html", engine="compiled", jobs=1)
    text = Markup((tmp_path / "loop.html").read_text("utf-8")).text
    assert text.index("PFD 2.24e-04") < text.index("only the probabilistic part") < text.index("vailability")
    assert "du (hidden), dd" in text


def test_a_tested_loop_that_is_not_marked_as_one_leads_with_its_pfd_and_blames_no_unit_beyond_its_downtime():
    def mode(rate, **keys):
        return {"life": exponential(rate), **keys}

    plc = {"failure_modes": {"du": mode(5e-8, hidden=True), "dd": mode(4.5e-7)}}
    tested = {"inspection": {"every": 8760}, "corrective": {}}
    parts = {"plc": plc | tested, "valve": mode(2e-7, hidden=True) | tested}
    model = {"time_unit": "hour", "components": parts, "system": {"structure": {"series": list(parts)}}}
    result = cbmlab.report(model, replications=20, engine="compiled", jobs=1)
    assert result.answer.startswith("PFD 1.09e-03")  # just under half the hidden rate, 2.5e-7, times the interval
    assert "du (hidden), dd" in Markup(result.html).pieces
    shown = reconciled(cbmlab.load(model).model, result.measures)[0]
    assert float(shown.get("downtime.component.plc", 0)) <= shown["unavailability.plc"].value


def test_a_simulated_split_is_held_to_the_exact_figures_or_left_out():
    model = voted(1, 1, 1e-6)

    def split(margin):
        part = Estimate(1.1e-3, 1.1e-3 - margin, 1.1e-3 + margin)
        exact = {"unavailability": Estimate(1e-3), "unavailability.channel": Estimate(0.98e-3)}
        return reconciled(model, exact | {"downtime.cause.work": part, "downtime.component.channel": part})[0]

    assert split(1e-4)["downtime.cause.work"].value == pytest.approx(1e-3)
    assert split(1e-4)["downtime.component.channel"].value == pytest.approx(0.98e-3)
    assert "downtime.component.channel" not in split(5e-4)


def test_a_search_holds_the_pfd_to_a_limit():
    valve = {"life": exponential(1e-6), "hidden": True, "corrective": {"duration": 8}}
    valve["inspection"] = {"every": "730 * $months", "cost": 100}
    months = {"low": 1, "high": 60, "integer": True}
    goal = {"minimize": "cost_rate", "months": months, "subject_to": {"pfd": {"at_most": 1e-2}}}
    model = {"time_unit": "hour", "safety_function": True, "parameters": {"months": 6}, "optimize": goal}
    # Half the rate times the interval is 0.99e-2 at 27 months, and 1.02e-2 at 28.
    assert cbmlab.optimize(model | {"components": {"valve": valve}}, jobs=1).decision == {"months": 27}
