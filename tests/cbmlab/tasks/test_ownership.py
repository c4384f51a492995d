"""The price and the standing cost of equipment add exactly their known amounts, by every method and command."""

import math

import pandas as pd
import pytest
from builders import assert_matches, exponential, weibull

import cbmlab
from analytic.errors import InputError

PRICE, STANDING, RATE = 700.0, 3.0, 0.01
OWNED = {"purchase_cost": PRICE, "standing_cost_rate": STANDING}
REPAIR = {"duration": exponential(5), "cost": 40}
PUMP = {"count": 3, "life": exponential(100), "corrective": REPAIR}
CREWED = PUMP | {"corrective": REPAIR | {"crew": "fitters"}}
AGEING = {"life": weibull(2, 100), "corrective": {"cost": 40}, "preventive": {"at_age": 60, "cost": 5}}
IN_STEP = {"count": 2, "life": 50, "corrective": {"duration": 2, "cost": 40}}
STAGED = {
    "count": 2,
    "hidden": True,
    "stages": [{"time": exponential(40)}, {"time": exponential(20)}],
    "corrective": {"cost": 40},
    "work": {"swap": {"cost": 9}},
    "inspection": {"every": 10, "thresholds": [{"above_stage": 0, "work": "swap"}]},
}
DOWN = {"system": {"downtime_cost_rate": 500}}
CREW = {"crews": {"fitters": {}}}
STANDBY = {"system": {"structure": {"standby": ["pump"]}, "downtime_cost_rate": 500}}
PLANTS = {
    "independent": (PUMP, DOWN),
    "one crew": (CREWED, CREW | DOWN),
    "standby": (PUMP, STANDBY),
    "renewals": (AGEING, {}),
    "ageing, with repair times": (PUMP | {"life": weibull(2, 100)}, {}),
    "in step": (IN_STEP, {}),
    "inspected": (STAGED, DOWN),
    "used": (PUMP | {"today": {"failed": [True, False, False]}}, DOWN),
}


def plant(name, owned=OWNED, **keys):
    pump, rest = PLANTS[name]
    return {"discount_rate": RATE, "components": {"pump": pump | owned}} | rest | keys


def added(start, end, copies):
    """Return what the two costs add to each measure between two times."""
    price = 0.0 if start else PRICE
    costs = {
        "cost_rate": STANDING + price / (end - start),
        "cost_rate.ownership": STANDING,
        "cost_rate.purchase": price / (end - start),
        "discounted_cost": price + STANDING * (math.exp(-RATE * start) - math.exp(-RATE * end)) / RATE,
    }
    if end < math.inf:
        totals = {"total_cost.ownership": STANDING * (end - start), "total_cost.purchase": price}
        costs |= totals | {"total_cost": sum(totals.values())}
    else:
        costs["equivalent_annual_cost"] = RATE * PRICE + STANDING
    return {name: copies * cost for name, cost in costs.items()}


def assert_differ_by(bare, owned, expected):
    assert {"cost_rate", "cost_rate.ownership", "discounted_cost"} <= owned.keys()
    for name in bare.keys() | owned.keys():
        before, after = float(bare.get(name, 0.0)), float(owned.get(name, 0.0))
        assert after == pytest.approx(before + expected.get(name, 0.0), rel=1e-8), name


def assert_same_but_for_ownership(name, run):
    bare, owned = run(plant(name, {})), run(plant(name))
    copies, periods = PLANTS[name][0].get("count", 1), getattr(owned, "periods", ())
    assert_differ_by(bare.measures, owned.measures, added(0.0, periods[-1].end if periods else math.inf, copies))
    for before, after in zip(getattr(bare, "periods", ()), periods, strict=True):
        assert_differ_by(before.measures, after.measures, added(after.start, after.end, copies))


@pytest.mark.parametrize("name", PLANTS)
def test_the_exact_long_run_has_the_standing_cost_and_the_present_value_has_the_price_too(name):
    assert_same_but_for_ownership(name, cbmlab.solve)


@pytest.mark.parametrize("name", [name for name in PLANTS if name != "in step"])
def test_the_exact_first_period_alone_has_the_price(name):
    assert_same_but_for_ownership(name, lambda model: cbmlab.solve(model, horizon=50, period=20))


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize("name", ["independent", "one crew", "renewals", "used"])
@pytest.mark.parametrize("span", [{"horizon": 50, "period": 20}, {}], ids=["periods", "long run"])
def test_a_simulation_adds_the_same_and_meets_the_same_luck(name, engine, span):
    options = {"replications": 3, "engine": engine, "estimator": "plain", "jobs": 1} | span
    assert_same_but_for_ownership(name, lambda model: cbmlab.simulate(model, **options))


def test_the_estimator_for_rare_failures_pays_once_however_often_it_branches():
    options = {"horizon": 200, "replications": 300, "estimator": "rare", "engine": "compiled", "jobs": 1}
    found = cbmlab.simulate(plant("independent"), **options).measures
    assert found["cost_rate.purchase"].value == pytest.approx(3 * PRICE / 200)
    exact = cbmlab.solve(plant("independent"), horizon=200).measures
    assert_matches(found["discounted_cost"], exact["discounted_cost"].value)


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
def test_the_costs_of_a_trace_sum_to_the_total(engine):
    run = cbmlab.simulate(plant("independent"), horizon=300, replications=1, trace=True, engine=engine, jobs=1)
    assert list(run.trace.loc[0, ["time", "subject", "event", "cost"]]) == [0, "pump", "purchase", 3 * PRICE]
    assert run.trace.cost.sum() == pytest.approx(run.measures["total_cost"].value)


@pytest.mark.parametrize("aim", ["cost_rate", "discounted_cost"])
def test_the_best_policy_its_bounds_and_its_rivals_all_have_the_costs(aim):
    bare, owned = (cbmlab.policy(plant("inspected", keys), minimize=aim) for keys in ({}, OWNED))
    more = added(0.0, math.inf, 2)[aim]
    for key in ("value", "low", "high"):
        assert getattr(owned.best, key) == pytest.approx(getattr(bare.best, key) + more)
    assert owned.measures["cost_rate"].value == pytest.approx(bare.measures["cost_rate"].value + 2 * STANDING)
    assert owned.present.measures[aim].value == pytest.approx(bare.present.measures[aim].value + more)


def test_a_saved_policy_is_solved_with_the_costs(tmp_path):
    cbmlab.policy(plant("inspected"), compare=False).save_policy(path := tmp_path / "policy.json")
    assert_same_but_for_ownership("inspected", lambda model: cbmlab.solve(model | {"policy": str(path)}))


def test_a_store_has_them_too():
    def line(keys):
        system = {"structure": {"series": ["pump", "tank"]}, "demand": 2}
        return {"components": {"pump": PUMP}, "stores": {"tank": {"size": 4} | keys}, "system": system}

    bare, owned = (cbmlab.solve(line(keys)).measures["cost_rate"].value for keys in ({}, OWNED))
    assert owned == pytest.approx(bare + STANDING)
    runs = (cbmlab.simulate(line(keys), horizon=50, replications=2, engine="simpy", jobs=1) for keys in ({}, OWNED))
    bare, owned = (run.measures["total_cost"].value for run in runs)
    assert owned == pytest.approx(bare + PRICE + 50 * STANDING)


@pytest.mark.parametrize("run", [cbmlab.solve, lambda m: cbmlab.simulate(m, replications=2, engine="simpy", jobs=1)])
def test_a_register_converts_a_yearly_cost_and_sums_by_type_but_takes_no_historical_price(run):
    rows = {"Tag": ["A", "B"], "Type": "pump", "Standing cost (per year)": [730, 365], "Purchase cost": 1e6}
    pump = {"life": exponential(100), "corrective": {"duration": exponential(5)}, "purchase_cost": PRICE}
    model = {"time_unit": "day", "horizon": 50, "register": pd.DataFrame(rows), "components": {"pump": pump}}
    found = run(model).measures
    assert found["tag.cost_rate.A"].value == pytest.approx(2 + PRICE / 50)
    assert found["type.cost_rate.pump"].value == pytest.approx(3 + 2 * PRICE / 50)


def choice(goal, **keys):
    optimize = {"minimize": goal, "pumps": {"low": 1, "high": 6, "integer": True}}
    owned = {"count": "$pumps", "purchase_cost": 30, "standing_cost_rate": 0.1}
    return plant("independent", owned, parameters={"pumps": 1}, optimize=optimize, **keys)


@pytest.mark.parametrize("by", ["exact", "simulation"])
def test_the_number_of_pumps_with_the_least_present_value_is_that_of_the_formula(by):
    def present_value(pumps):  # each is down at time t with chance q (1 - exp(-0.21 t))
        terms = (math.comb(pumps, k) * (-1) ** k / (RATE + 0.21 * k) for k in range(pumps + 1))
        repairs = 40 * 0.01 * (1 / RATE - (1 / RATE - 1 / (RATE + 0.21)) / 21)
        return pumps * (30 + 0.1 / RATE + repairs) + 500 * sum(terms) / 21**pumps

    best = cbmlab.optimize(choice("discounted_cost"), by=by, engine="compiled", estimator="plain", jobs=1)
    assert best.decision == {"pumps": min(range(1, 7), key=present_value)} == {"pumps": 3}
    assert best.measures["discounted_cost"].value == pytest.approx(
        present_value(3), rel=1e-9 if by == "exact" else 0.05
    )


def test_how_much_to_buy_is_not_chosen_by_a_cost_that_leaves_out_the_price():
    with pytest.raises(InputError, match="purchase_cost, which the long-run cost_rate leaves out"):
        cbmlab.optimize(choice("cost_rate"))
    extra = choice("cost_rate")
    extra["components"]["pump"]["purchase_cost"] = "30 * ($pumps - 1)"  # nothing, at present
    with pytest.raises(InputError, match="purchase_cost, which the long-run cost_rate leaves out"):
        cbmlab.optimize(extra)
    assert cbmlab.optimize(choice("cost_rate", horizon=100)).decision == {"pumps": 3}


def test_notes_say_where_the_price_is_left_out_and_where_it_is_paid_for_used_units():
    model = choice("cost_rate", discount_rate=0.0)
    compared = cbmlab.compare(model, variants=[{"pumps": 2}], replications=2, engine="simpy", jobs=1)
    for result in (cbmlab.solve(model), cbmlab.sweep(model, {"pumps": [1, 2]}), compared):
        assert sum("in the long run cost_rate leaves it out" in note for note in result.notes) == 1
    assert any("pump: not new today" in note for note in cbmlab.solve(plant("used"), horizon=10).notes)
    assert not any("purchase_cost" in note for note in cbmlab.solve(plant("independent"), horizon=10).notes)
