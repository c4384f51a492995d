"""Tests that find only some failures, shocks that name a mode, and beta factors, in the engines."""

import math

import pytest
from safety_cases import both_down, exponential, mean_over, stroked_valves

import cbmlab
from analytic.errors import InputError
from sim.model.system import Model


def two_modes(**keys):
    """A valve that always leaks after running for 3 and sticks after 5. Only the test at 20 finds a leak."""
    modes = {"leak": {"life": 3}, "stuck": {"life": 5}}
    tests = {"stroke": {"every": 10, "finds": ["stuck"], "cost": 2}, "proof": {"every": 20}}
    valve = {"hidden": True, "failure_modes": modes, "tests": tests, "corrective": {"duration": 1}}
    return Model(components={"valve": valve | keys})


def story(model, engine, horizon=23):
    trace = cbmlab.simulate(model, horizon=horizon, replications=1, trace=True, engine=engine, jobs=1).trace
    rows = trace[trace.event.isin(["failure", "failure found", "work ends", "system up"])]
    return [(row.time, row.event, row.detail if row.event.startswith("failure") else "") for row in rows.itertuples()]


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_a_hidden_failure_neither_masks_another_nor_is_cured_by_its_repair(engine):
    assert story(two_modes(), engine) == [
        (3, "failure", "leak"),
        (5, "failure", "stuck"),
        (10, "failure found", "stuck"),
        (11, "work ends", ""),
        (16, "failure", "stuck"),
        (20, "failure found", "stuck"),  # by the stroke; the proof test of the same instant still finds the leak
        (21, "work ends", ""),
        (22, "work ends", ""),
        (22, "system up", ""),
    ]


def test_an_inspection_that_falls_during_a_repair_waits_for_it():
    model = two_modes(tests={"stroke": {"every": 10, "finds": ["stuck"]}}, inspection={"every": 100, "first": 10.5})
    assert story(model, "simpy", 13)[-3:] == [
        (11, "failure found", "leak"),
        (12, "work ends", ""),
        (12, "system up", ""),
    ]


def test_tests_are_paid_for_and_counted_as_inspections():
    measures = cbmlab.simulate(two_modes(), horizon=40, period=20, replications=2, jobs=1).measures
    assert measures["total_cost.inspection"].value == pytest.approx(4 * 2)
    assert measures["jobs.inspection"].value == 4 + 2


def test_partial_strokes_and_common_cause_match_the_closed_form():
    found = cbmlab.simulate(stroked_valves(), horizon=200, replications=40_000, engine="compiled", jobs=1).measures[
        "unavailability"
    ]
    assert found.standard_error < 0.01 * found.value
    assert abs(found.value - mean_over(both_down, 100, 25)) < 4 * found.standard_error


def test_a_shock_that_names_a_mode_is_hidden_and_repaired_as_that_mode():
    stuck = {"life": math.inf, "hidden": True, "corrective": {"cost": 7}}
    valve = {"failure_modes": {"stuck": stuck}, "inspection": {"every": 10}}
    model = Model(components={"valve": valve}, shocks={"ice": {"rate": 0.1, "hits": {"valve": {"mode": "stuck"}}}})
    measures = cbmlab.simulate(model, engine="compiled", jobs=1).measures
    for name, expected in {"unavailability": math.exp(-1), "cost_rate": 0.7 * -math.expm1(-1)}.items():
        assert abs(measures[name].value - expected) < 4 * measures[name].standard_error


def test_a_beta_factor_and_a_coverage_become_modes_and_shocks_that_keep_the_rate():
    model = stroked_valves()
    valve = model.components["valve"]
    own = {name: mode.life.rate for name, mode in valve.modes.items()}
    common = {shock.hits["valve"].mode: shock.rate for shock in model.shocks.values()}
    assert own == pytest.approx({"life": 0.01 * 0.8 * 0.4, "life (stroke)": 0.01 * 0.8 * 0.6})
    assert common == pytest.approx({"life": 0.01 * 0.2 * 0.4, "life (stroke)": 0.01 * 0.2 * 0.6})
    assert valve.tests["stroke"].finds == ("life (stroke)",)
    assert model.replace(title="again").describe() == model.describe()


WEIBULL = {"distribution": "weibull", "shape": 2, "scale": 100}


@pytest.mark.parametrize(
    ("keys", "complaint"),
    [
        ({"life": WEIBULL}, "components.valve.life is not exponential, but a beta factor"),
        ({"life": WEIBULL, "beta": 0}, "is not exponential, but a test's coverage"),
        ({"beta": 10}, "components.valve.beta is 10; it must be at most 1"),
        ({"hidden": False}, "components.valve.tests have nothing to find"),
        ({"corrective": None}, "components.valve.corrective is missing"),
        ({"inspection": {"interval": 100}}, "inspection.interval cannot go with tests"),
        ({"stages": [{"time": 5}]}, "tests cannot go with stages"),
        ({"stages": [{"time": 5}], "tests": {}}, "beta applies to lives and failure modes alone"),
        ({"tests": {"a": {"every": 5, "finds": ["live"]}}}, 'tests.a.finds names "live".* Did you mean "life"'),
        ({"tests": {"a": {"every": 5, "first": [1, 2, 3]}}}, "tests.a.first has 3 entries"),
        ({"today": {"failed": True}}, "depends on the cause; name it"),
    ],
)
def test_what_cannot_be_meant_is_refused_by_name(keys, complaint):
    with pytest.raises(InputError, match=complaint):
        stroked_valves(**keys)


def test_a_shock_must_name_a_mode_that_exists():
    with pytest.raises(InputError, match=r'shocks.ice.hits.valve.mode names "stuk"'):
        two_modes().replace(shocks={"ice": {"rate": 1, "hits": {"valve": {"mode": "stuk"}}}})


def test_failures_that_no_test_finds_have_no_long_run():
    with pytest.raises(InputError, match="some of its hidden failures escape every test"):
        cbmlab.simulate(stroked_valves(inspection=None, life=exponential(1e-6)), jobs=1)
