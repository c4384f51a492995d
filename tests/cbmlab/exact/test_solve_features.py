"""Each feature of a plant, in a special case that has a formula."""

import math

import numpy as np
import pytest
from scipy import stats
from scipy.integrate import quad

import cbmlab
from cbmlab import Component, Exponential, Gamma, Lognormal, Model, NoExactMethodError, Weibull
from cbmlab.exact.chain.method import markov_chain
from cbmlab.exact.method import allow_only

WEAR = Weibull(shape=2.5, scale=1000)


def mean(time):
    return Exponential(mean=time)


def solved(horizon=None, **model):
    return {name: estimate.value for name, estimate in cbmlab.solve(model, horizon=horizon).measures.items()}


def alone(horizon=None, **unit):
    return solved(horizon, components={"unit": unit})


def repairable(life=100, repair=10, count=1, **work):
    return {"count": count, "life": mean(life), "corrective": {"duration": mean(repair), **work}}


def test_age_replacement_counts_durations_and_the_running_during_a_delay():
    corrective = {"delay": 30, "duration": Lognormal(mean=20, sd=5), "cost": 5}
    found = alone(life=WEAR, corrective=corrective, preventive={"at_age": 400, "delay": 100, "duration": 4, "cost": 1})
    failed, up = WEAR.cdf(500), quad(WEAR.sf, 0, 500)[0]
    cycle = up + 50 * failed + 4 * (1 - failed)
    assert found["cost_rate"] == pytest.approx((1 + 4 * failed) / cycle)
    assert found["downtime.cause.preparation"] == pytest.approx(30 * failed / cycle)
    assert found["outage_frequency"] == pytest.approx(1 / cycle)


def test_modes_that_are_renewed_separately_each_fail_once_in_their_mean_life():
    modes = {
        name: {"life": life, "corrective": {"duration": 10, "effect": {"renew": [name]}}}
        for name, life in {"seal": WEAR, "bearing": Gamma(shape=3, scale=100)}.items()
    }
    assert alone(failure_modes=modes)["availability"] == pytest.approx(1 / (1 + 10 / WEAR.mean + 10 / 300))


def test_block_replacement_matches_the_renewal_function():
    found = alone(life=Gamma(shape=2, scale=100), corrective={"cost": 5}, preventive={"every": 300, "cost": 1})
    assert found["cost_rate"] == pytest.approx((1 + 5 * (1.5 - (1 - math.exp(-6)) / 4)) / 300)


@pytest.mark.parametrize("trigger", ["every", "at_age"])
def test_minimal_repair_between_replacements_matches_the_cumulative_hazard(trigger):
    found = alone(life=WEAR, corrective={"cost": 5, "effect": "minimal"}, preventive={trigger: 2000, "cost": 1})
    assert found["cost_rate"] == pytest.approx((1 + 5 * 2**2.5) / 2000)


@pytest.mark.parametrize("effect", ["minimal", {"kijima_1": 1}, {"kijima_2": 1}])
def test_minimal_repair_has_a_horizon_but_no_long_run(effect):
    unit = {"life": WEAR, "corrective": {"cost": 5, "effect": effect}}
    found = alone(2000, **unit)
    assert (found["total_cost"], found["mission_reliability"]) == pytest.approx((5 * 2**2.5, math.exp(-(2**2.5))))
    with pytest.raises(cbmlab.InputError, match="give a horizon"):
        alone(**unit)


def test_a_replacement_exactly_at_the_horizon_is_paid_and_discounted():
    unit = {"life": mean(50), "corrective": {"cost": 2}, "preventive": {"every": 100, "cost": 7}}
    found = solved(300, components={"unit": unit}, discount_rate=0.01)
    assert found["discounted_cost"] == pytest.approx(7 * sum(np.exp([-1, -2, -3])) + 4 * (1 - math.exp(-3)))


def test_missed_failures_wait_for_further_tests():
    found = alone(life=WEAR, hidden=True, corrective={}, inspection={"interval": 300, "miss_chance": 0.2})
    tests = WEAR.sf(300 * np.arange(100)).sum() + 0.2 / 0.8
    assert found["availability"] == pytest.approx(WEAR.mean / (300 * tests))


def test_two_valves_tested_together_are_not_treated_as_independent():
    valve = {"count": 2, "life": mean(1000), "hidden": True, "corrective": {}, "inspection": {"interval": 100}}
    both_failed = quad(lambda t: math.expm1(-t / 1000) ** 2, 0, 100)[0] / 100
    assert solved(components={"valve": valve})["unavailability"] == pytest.approx(both_failed)
    # Each is renewed at the test that follows its failure, so the age 100 k has a chance in step with S(100 k).
    ages = 100.0 * np.arange(200)
    both_worn = quad(lambda t: (1 - WEAR.sf(ages + t).sum() / WEAR.sf(ages).sum()) ** 2, 0, 100)[0] / 100
    assert solved(components={"valve": valve | {"life": WEAR}})["unavailability"] == pytest.approx(both_worn)


@pytest.mark.parametrize(("machines", "size"), [(5, 1), (50, 3), (500, 1)])
def test_the_lumped_chain_matches_the_machine_repairman_formula(machines, size):
    unit = repairable(life=20 * machines, count=machines, crew="fitters")
    model = Model(components={"unit": unit}, crews={"fitters": {"size": size}}, system={"demand": machines - 1})
    weights = np.cumprod([1, *((machines - n) / min(n + 1, size) / (2 * machines) for n in range(machines))])
    chain, formula = markov_chain(model, math.inf), cbmlab.solve(model)
    assert chain.method == f"Markov chain of {machines + 1} states"
    assert formula.method == "machine-repairman formula"
    assert chain.measures["unavailability"] == pytest.approx(weights[2:].sum() / weights.sum())
    assert formula.measures["unavailability"].value == pytest.approx(weights[2:].sum() / weights.sum())


def test_a_unit_that_stays_failed_has_no_long_run():
    with pytest.raises(cbmlab.InputError, match="give a horizon"):
        alone(life=mean(100))


def test_a_job_that_pre_empts_never_waits_for_the_others():
    found = solved(
        components={"urgent": repairable(crew="fitters", priority=1), "other": repairable(count=3, crew="fitters")},
        crews={"fitters": {"preemptive": True}},
        system={"structure": {"parallel": ["urgent", "other"]}},
    )
    assert found["unavailability.urgent"] == pytest.approx(1 / 11)


def test_two_people_on_each_job_work_like_one_but_cost_twice_as_much():
    single, double = (
        solved(components={"unit": repairable(count=3, crew="c", people=n)}, crews={"c": {"size": n, "cost_rate": 1}})
        for n in (1, 2)
    )
    assert double["availability"] == pytest.approx(single["availability"])
    assert double["cost_rate"] == pytest.approx(2 * single["cost_rate"])


@pytest.mark.parametrize(("start", "end"), [("08:00", "16:00"), ("22:00", "06:00")])
def test_a_failure_off_duty_waits_for_the_next_shift(start, end):
    found = solved(
        time_unit="hour",
        components={"unit": {"life": mean(50), "corrective": {"crew": "day"}}},
        crews={"day": {"shifts": [{"start": start, "end": end}]}},
    )
    assert found["downtime.cause.shift"] == pytest.approx((16 + 50 * math.expm1(-16 / 50)) / 24)


@pytest.mark.parametrize("lead_time", [250, Lognormal(mean=250, sd=400)])
def test_base_stock_matches_the_poisson_formula_for_any_lead_time(lead_time):
    found = solved(
        components={"unit": {"life": mean(100), "corrective": {"spare": "parts"}}},
        spares={"parts": {"order_up_to": 3, "lead_time": lead_time}},
    )
    on_order = stats.poisson(2.5)
    assert found["unavailability"] == pytest.approx(on_order.pmf(4) / on_order.cdf(4))
    assert found["fill_rate.parts"] == pytest.approx(on_order.cdf(2) / on_order.cdf(3))


def test_an_order_is_placed_once_for_each_batch():
    found = solved(
        components={"unit": {"life": mean(100), "corrective": {"spare": "parts"}}},
        spares={"parts": {"order_up_to": 5, "reorder_point": 1, "order_cost": 8}},
    )
    assert (found["cost_rate.spares"], found["stock.parts"]) == pytest.approx((8 / 400, 3.5))


def test_warm_standby_with_a_weak_switch_matches_its_mission_formula():
    found = solved(
        150,
        components={"unit": {"count": 2, "life": mean(100), "standby_ageing": 0.25}},
        system={"structure": {"standby": ["unit"], "switch_failure_chance": 0.1}},
    )
    assert found["mission_reliability"] == pytest.approx(math.exp(-1.5) * (1 + 0.9 * 4 * (1 - math.exp(-1.5 / 4))))


@pytest.mark.parametrize("life", [mean(300), Gamma(shape=3, scale=100)])
def test_a_series_that_stops_together_adds_its_ratios_of_repair_to_life(life):
    units = {"a": repairable(count=2), "b": repairable() | {"life": life}}
    found = solved(
        components={name: unit | {"ages_while_down": False} for name, unit in units.items()},
        system={"structure": {"series": ["a", "b"]}},
    )
    assert found["availability"] == pytest.approx(1 / (1 + 2 * 0.1 + 10 / 300))


def test_a_common_shock_defeats_redundancy_as_marshall_and_olkin_say():
    found = solved(
        50,
        components={"unit": {"count": 3, "life": mean(100)}},
        shocks={"flood": {"rate": 0.004, "hits": {"unit": {"chance": 0.5}}}},
    )
    all_last = [math.exp(-50 * (k / 100 + 0.004 * (1 - 0.5**k))) for k in (1, 2, 3)]
    assert found["mission_reliability"] == pytest.approx(3 * all_last[0] - 3 * all_last[1] + all_last[2])


def test_opportunistic_work_shares_the_set_up_and_resets_the_wear():
    worn = {"stages": [{"time": mean(40)}, {}], "corrective": {}, "opportunistic": {"above_stage": 0, "cost": 1}}
    found = solved(
        components={"host": {"life": mean(100), "corrective": {}}, "worn": worn},
        system={"structure": {"series": ["host", "worn"], "machine": True, "setup_cost": 30}},
    )
    assert found["cost_rate.setup"] == pytest.approx(30 / 100)
    assert found["cost_rate.preventive"] == pytest.approx(1 / 140)


def test_units_that_are_never_repaired_give_the_reliability_of_their_diagram():
    early = Weibull(shape=0.5, scale=9000)
    found = solved(
        800,
        components={"pump": {"count": 3, "life": WEAR}, "motor": {"life": early}},
        system={"structure": {"series": [{"k_of_n": ["pump"], "k": 2}, "motor"]}},
    )

    def reliability(t):
        return (3 * WEAR.sf(t) ** 2 - 2 * WEAR.sf(t) ** 3) * early.sf(t)

    assert found["mission_reliability"] == pytest.approx(reliability(800))
    assert found["availability"] == pytest.approx(quad(reliability, 0, 800)[0] / 800)
    assert found["failure_frequency"] == pytest.approx((1 - reliability(800)) / 800)


def test_importance_follows_its_definitions():
    units = {"pump": repairable(90, count=2), "motor": repairable(190)}
    table = cbmlab.solve({"components": units, "system": {"structure": {"series": [{"parallel": ["pump"]}, "motor"]}}})
    down = 1 - 0.99 * 0.95
    assert table.importance["pump"] == pytest.approx(
        {
            "birnbaum": 0.1 * 0.95,
            "criticality": 0.1 * 0.95 * 0.1 / down,
            "fussell_vesely": 1 - 0.05 / down,
            "risk_achievement_worth": (1 - 0.9 * 0.95) / down,
            "risk_reduction_worth": down / 0.05,
        }
    )


def test_a_hopeless_chain_is_refused_without_being_explored(monkeypatch):
    monkeypatch.setattr("cbmlab.exact.chain.explore.Exploration._visit", None)
    units = {f"unit_{n}": repairable(100 + n, crew="fitters") for n in range(10)}
    with pytest.raises(NoExactMethodError, match=r"more than 1,200,000 states.* at least 3,628,800"):
        solved(components=units, crews={"fitters": {}}, system={"structure": {"parallel": list(units)}})


def test_a_key_that_a_method_does_not_list_is_never_ignored():
    class Later(Component):
        rust: float = 0.0

    allow_only(Later(life=5), "components.pump", "life")
    with pytest.raises(NoExactMethodError, match=r"does not cover components\.unit\.rust"):
        cbmlab.solve(Model(components={"unit": Later(**repairable(), rust=0.1)}))


def graph(*transitions, **keys):
    states = {"up": {"up": True}, "down": {"up": False, "cost_rate": 3}}
    arrows = [{"from": source, "to": target, **clock} for source, target, clock in transitions]
    return {"kind": "state-graph", "states": states, "transitions": arrows, **keys}


def test_a_graph_of_any_two_laws_is_up_for_its_share_of_the_means():
    found = solved(**graph(("up", "down", {"time": WEAR, "cost": 7}), ("down", "up", {"time": 50})))
    assert found["availability"] == pytest.approx(WEAR.mean / (WEAR.mean + 50))
    assert found["cost_rate"] == pytest.approx((7 + 150) / (WEAR.mean + 50))


def test_a_reducible_graph_has_a_mission_but_no_long_run():
    model = graph(("up", "down", {"rate": 0.1, "cost": 7}), discount_rate=0.05)
    found = solved(10, **model)
    discounted_up, discounted_all = -math.expm1(-1.5) / 0.15, -math.expm1(-0.5) / 0.05
    assert found["mission_reliability"] == pytest.approx(math.exp(-1))
    assert found["discounted_cost"] == pytest.approx(0.7 * discounted_up + 3 * (discounted_all - discounted_up))
    with pytest.raises(cbmlab.InputError, match="reducible"):
        solved(**model)
