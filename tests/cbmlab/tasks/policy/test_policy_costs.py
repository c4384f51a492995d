"""The best policy's cost, against values from elsewhere and against simulation of the policy."""

import math

import numpy as np
import pytest
from policy_plants import GAMMA, PLANTS, WEIBULL, exponential, monitored, plant, redundant, staged, worn
from scipy import integrate, stats

import cbmlab
from analytic.first_passage import GammaProcess, WienerProcess
from analytic.wear_grid import wear_moves, wear_nodes


def best(model, **options):
    return cbmlab.policy(model, **({"compare": False} | options))


@pytest.mark.parametrize(
    ("count", "threshold", "any_form"), [(2, 5.605614, 3.725805), (3, 8.242844, 5.661064), (4, 10.791166, 7.301167)]
)
def test_redundant_units_cost_what_the_joint_chain_gives(count, threshold, any_form):
    found = cbmlab.policy(redundant(count))
    assert found.best.value == pytest.approx(any_form, abs=6e-7)
    assert found.best.low <= found.best.value <= found.best.high < found.best.low + 1e-6
    assert found.present_measures["cost_rate"].value == pytest.approx(threshold, abs=6e-7)
    assert found.saving.value == pytest.approx(threshold - any_form, abs=2e-6)


def test_like_units_cost_the_same_whether_or_not_they_are_lumped():
    units = {name: staged(work={f"replace {name}": {"cost": 5}}, inspection={"every": 1}) for name in "abc"}
    apart = best(plant(units, {"k_of_n": list(units), "k": 2}), max_jobs=2)
    named_apart = best(plant({name: staged() for name in "abc"}, {"k_of_n": list("abc"), "k": 2}), max_jobs=2)
    assert (len(apart.to_frame()), len(named_apart.to_frame())) == (125, 35)
    assert named_apart.best.value == pytest.approx(apart.best.value, rel=1e-8)
    assert apart.best.value > 5.67
    assert np.count_nonzero(apart.table.rows, axis=1).max() == 2


def test_for_gamma_wear_it_finds_the_threshold_that_renewal_theory_does():
    found = cbmlab.policy("gamma-wear")
    rule = found.tuned
    assert (rule.by, list(rule.decision)) == ("exact", ["replace_at"])
    assert found.best.low <= rule.measures["cost_rate"].value <= found.best.high < found.best.low * 1.0002
    assert found.saving_over_tuned.value >= 0
    (sentence,) = found.rules
    assert sentence.startswith('For liner: order "replacement" at wear ')
    assert float(sentence.split()[6]) == pytest.approx(rule.decision["replace_at"], abs=0.03)


def test_for_one_monitored_unit_it_finds_the_cost_of_the_best_control_limit():
    by_readings = {"only_at_readings": True, "failure_penalty": 20}
    found = cbmlab.policy("phm-single", parameters=by_readings)
    assert found.chart.best.cost == pytest.approx(found.tuned.measures["cost_rate"].value, rel=1e-6)


def test_for_a_life_that_is_only_counted_it_finds_the_best_age_among_the_dates():
    unit = staged(stages=[], life=WEIBULL, inspection={"every": 0.5}, corrective={"cost": 40})
    life = stats.weibull_min(3, scale=5)

    def cost_rate(dates):
        length = 0.5 * life.sf(0.5 * np.arange(dates)).sum()
        down = length - integrate.quad(life.sf, 0, 0.5 * dates)[0]
        return (5 + 35 * life.cdf(0.5 * dates) + 30 * down) / length

    found = best(plant({"unit": unit}, setup_cost=0, downtime_cost_rate=30))
    dates = min(range(1, 20), key=cost_rate)
    assert found.best.low <= cost_rate(dates) <= found.best.high
    assert f"at age {0.5 * dates:g} or more" in found.rules[0]


def test_the_present_value_counts_from_today_to_the_first_date():
    unit = {"life": exponential(5), "hidden": True, "corrective": {"cost": 3}, "inspection": {"every": 2, "first": 0.5}}
    model = plant({"unit": unit | {"today": {"failed": True}}}, setup_cost=0, downtime_cost_rate=10)
    up, down = (1 - math.exp(-2 * 0.3)) / 0.3, (1 - math.exp(-2 * 0.1)) / 0.1
    from_new = (10 * (down - up) + 3 * math.exp(-0.2) * (1 - math.exp(-0.4))) / (1 - math.exp(-0.2))
    value = 10 * (1 - math.exp(-0.05)) / 0.1 + math.exp(-0.05) * (3 + from_new)
    assert best(model | {"discount_rate": 0.1}).measures["discounted_cost"].value == pytest.approx(value)


def test_a_unit_whose_downtime_costs_nothing_is_given_up_with_a_warning():
    found = best(plant({"unit": staged()}, downtime_cost_rate=0))
    assert found.best.high < 1e-9
    assert found.rules[0].startswith("Give up 1 of unit for good")
    assert "downtime costs nothing" in " ".join(found.notes)


def test_where_chance_decides_the_long_run_the_cost_is_its_mean_and_the_words_cover_the_way_there():
    """Each unit settles with a chance of 0.6, and then costs 1 for ever. If both fail, one is repaired."""
    stages = [{"time": exponential(2), "failure": exponential(3)}, {"cost_rate": 1}]
    found = best(plant({"unit": staged(count=2, stages=stages, work={}, inspection={"every": 1})}))
    assert found.best.value == pytest.approx(1 + 0.6**2)
    assert "repair it when failed" in " ".join(found.rules)


@pytest.mark.parametrize("process", [GammaProcess(shape_rate=0.1, scale=1), WienerProcess(drift=0.1, sigma=0.3)])
def test_a_grid_keeps_the_mean_wear_even_if_that_is_less_than_a_cell(process):
    nodes = wear_nodes(process, 100.0, 50)
    law = wear_moves(process, 100.0, nodes, np.array([21.0]), np.array([1.0]))[0]
    assert (law.sum(), law @ nodes) == pytest.approx((1, 21.1))


@pytest.mark.parametrize("name", PLANTS)
def test_a_simulation_of_the_policy_agrees_in_every_measure(name):
    found = best(PLANTS[name], precision=3e-3)
    run = cbmlab.simulate(PLANTS[name] | {"policy": found.table}, replications=100, jobs=1, engine="compiled").measures
    assert run["cost_rate"].standard_error < 0.01 * found.best.value
    assert {name for name in run if name.startswith("cost_rate") and run[name].value} <= set(found.measures)
    for measure, exact in found.measures.items():
        if exact.value > 0.01:
            doubt = 4 * (run[measure].standard_error or 0) + 5e-3 * exact.value * found.chart.plant.has_grid + 1e-5
            assert run[measure].value == pytest.approx(exact.value, abs=doubt), measure


@pytest.mark.parametrize(
    ("model", "words"),
    [
        (plant({"unit": worn(GAMMA | {"noise_sd": 0.1})}), "components.unit.degradation.wear.noise_sd"),
        (plant({"unit": worn(GAMMA | {"scale_sd": 0.1})}), "components.unit.degradation.wear.scale_sd"),
        (plant({"unit": staged(inspection={"every": 1, "miss_chance": 0.1})}), "inspection.miss_chance"),
        (plant({"unit": staged(inspection={"every": 1, "duration": 0.1})}), "inspection.duration"),
        (plant({"unit": staged(inspection={"interval": exponential(1)})}), "inspection has no fixed dates"),
        (redundant(2, inspection={"every": 1, "first": [0.5, 1]}), "inspection has no fixed dates"),
        (redundant(2, inspection={"interval": 1}, hidden=False), "interval counts from each unit's own work"),
        (plant({"a": staged(), "b": staged(inspection={"every": 2})}, {"series": ["a", "b"]}), "the same dates"),
        (redundant(2, stages=[{"time": WEIBULL}] * 4), r"stages\[0\].time is not exponential"),
        (redundant(2, corrective={"duration": exponential(0.5)}), "corrective.duration outlasts"),
        (redundant(2, hidden=False, corrective={"duration": 0.1}), "duration follows a failure that is not hidden"),
        (redundant(2, hidden=False, work={"replace": {"duration": 0.1}}), "could share the set-up"),
        (redundant(2, corrective={"delay": 0.1}), "corrective.delay"),
        (redundant(2, ages_while_down=False), "ages_while_down"),
        (redundant(2, opportunistic={"cost": 1}), "opportunistic is work that can be had only at an opportunity"),
        (redundant(2, life=WEIBULL, corrective={"effect": "minimal"}), "corrective does not make the unit new"),
        (redundant(2, life=WEIBULL, work={"replace": {"effect": {"kijima_1": 0.5}}}), "effect.kijima_1"),
        (redundant(2, corrective={"crew": "c"}) | {"crews": {"c": {"size": 1}}}, "crews"),
        (redundant(2, corrective={"spare": "s"}) | {"spares": {"s": {"order_up_to": 1, "lead_time": 1}}}, "spares"),
        (plant({"unit": staged(count=2)}, {"standby": ["unit"]}), "structure.standby"),
        (plant({"unit": staged(count=2)}, {"parallel": ["unit"], "load_exponent": 1}), "load_exponent"),
        (plant({"unit": monitored(hazard={"parts": 2})}), "stay_failed"),
        (plant({"unit": staged()}, demand={"profile": [0, 1], "step": math.pi}), "system.demand repeats"),
        (redundant(2) | {"horizon": 10}, "horizon is 10"),
        ("pump", "optimize.maximize"),
        ("server-graph", "has no components"),
        (
            plant({f"u{n}": staged(1 + n) for n in range(12)}, {"series": [f"u{n}" for n in range(12)]}),
            "244,140,625 states",
        ),
        (redundant(60), "635,376 states"),
    ],
)
def test_anything_else_is_refused_by_name(model, words):
    with pytest.raises(cbmlab.NoExactMethodError, match=words):
        best(model)


def test_a_visit_that_any_two_failures_call_for_is_not_put_down_to_one_mode():
    modes = {name: {"life": exponential(9), "corrective": {"cost": 3}} for name in ("seal", "motor")}
    unit = {"count": 3, "hidden": True, "failure_modes": modes, "inspection": {"every": 1}}
    found = best(
        {
            "components": {"unit": unit},
            "system": {"structure": {"parallel": ["unit"]}, "setup_cost": 30, "downtime_cost_rate": 100},
        }
    )
    table = found.to_frame()
    failed = table.filter(like="state of").ne("working").sum(axis=1)
    assert table.filter(like="work on").eq("corrective").any(axis=1).equals(failed >= 2)
    assert found.rules[0] == "Make a visit only if it finds 2 of unit failed."
