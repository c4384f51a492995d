"""Models solved module by module, against formulas, the chain of the whole, and the engines."""

import math

import pytest
from scipy.integrate import quad

import cbmlab
from cbmlab import Exponential, Lognormal, Model, NoExactMethodError, Weibull
from cbmlab.exact.chain.method import markov_chain
from cbmlab.exact.completing.measures import checked
from cbmlab.exact.modules import solving
from cbmlab.exact.modules.method import Modules
from cbmlab.exact.modules.splitting import Split
from tests.support.builders import estimate
from tests.support.random_modules import random_model

WORN = {"life": Weibull(shape=2, scale=400), "corrective": {"duration": Lognormal(log_mean=1, log_sd=0.5)}}


def pump(**work):
    return {"count": 2, "life": Exponential(mean=100), "corrective": {"duration": Exponential(mean=10), **work}}


def values(model, **options):
    return {name: each.value for name, each in cbmlab.solve(model, **options).measures.items()}


def test_fourteen_repairable_units_over_a_horizon_have_the_separately_calculated_unavailability():
    components = {f"group {at}": WORN | {"count": size} for at, size in enumerate((3, 2, 3, 2, 4))}
    structure = {"series": [{"parallel": [name]} for name in components]}
    found = values(Model(components=components, system={"structure": structure}), horizon=10_000)
    assert found["unavailability"] == pytest.approx(1.470527e-4, rel=1e-6)


def test_a_standby_pair_in_series_with_a_worn_unit_multiplies_their_availabilities():
    structure = {"series": [{"standby": ["pump"]}, "motor"]}
    model = Model(components={"pump": pump(crew="c"), "motor": WORN}, crews={"c": {}}, system={"structure": structure})
    life, repair = WORN["life"].mean, WORN["corrective"]["duration"].mean
    solution = cbmlab.solve(model)
    assert solution.measures["availability"].value == pytest.approx(1.1 / 1.11 * life / (life + repair), rel=1e-12)
    assert "pump by a Markov chain of 3 states; motor by renewal reward" in solution.method
    assert list(solution.importance) == ["pump", "motor"]


def test_ten_pairs_with_a_crew_each_are_ten_times_one_pair():
    components = {f"p{at}": pump(crew=f"c{at}", cost=1) for at in range(10)}
    structure = {"series": [{"parallel": [name]} for name in components]}
    plant = Model(components=components, crews={f"c{at}": {} for at in range(10)}, system={"structure": structure})
    pair = Model(components={"p": pump(crew="c", cost=1)}, crews={"c": {}})
    assert values(plant)["availability"] == pytest.approx((1.2 / 1.22) ** 10, rel=1e-12)
    ten, one = values(plant, horizon=50), values(pair, horizon=50)
    assert ten["total_cost"] == pytest.approx(10 * one["total_cost"], rel=1e-8)
    assert ten["mission_reliability"] == pytest.approx(one["mission_reliability"] ** 10, rel=1e-9)


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 6, 7, 8, 9, 10, 11])
def test_modules_give_every_measure_that_the_chain_of_the_whole_does(seed, monkeypatch):
    if seed % 2:  # lone units then go to the renewal equations, which know nothing of their being exponential
        methods = solving._OVER_A_HORIZON
        monkeypatch.setattr(solving, "_OVER_A_HORIZON", {"renewal equations": methods["renewal equations"]} | methods)
    model = random_model(seed, any_laws=False)
    whole = checked(lambda: markov_chain(model, 90), 90)
    parts = checked(lambda: Modules(Split(model), 90).answer(), 90)
    expected = {name: value for name, value in whole.measures.items() if name != "mission_reliability"}
    assert {name: parts.measures.get(name, 0) for name in expected} == pytest.approx(expected, rel=1e-7, abs=1e-13)


@pytest.mark.parametrize("seed", [1, 5, 9])
def test_modules_with_any_laws_agree_with_the_engines(seed):
    model = random_model(seed, any_laws=True)
    exact, simulated = values(model, horizon=60), estimate(model, horizon=60, replications=10_000)
    shared = [name for name in exact if name in simulated and simulated[name].standard_error]
    assert len(shared) > 15
    for name in shared:
        assert exact[name] == pytest.approx(simulated[name].value, abs=4.5 * simulated[name].standard_error), name


def test_units_that_are_replaced_on_one_date_stop_the_system_once():
    unit = {"count": 3, "life": Weibull(shape=3, scale=50), "preventive": {"every": 40, "duration": 2}}
    found = values(Model(components={"unit": unit}), horizon=60)
    assert 60 * (found["outage_frequency"] - found["failure_frequency"]) == pytest.approx(
        1 - unit["life"].cdf(40) ** 3, rel=1e-7
    )


def test_a_worn_pair_with_staggered_tests_is_the_product_of_its_curves():
    life = Weibull(shape=2, scale=300)
    valve = {"count": 2, "life": life, "hidden": True, "corrective": {"duration": 8}}
    valve["inspection"] = {"every": 100, "first": [50, 100]}

    def down(time):
        since = life.cdf(time) - life.cdf(50) + life.cdf(50) * (life.cdf(time - 58) if time > 58 else 1)
        return (since if time > 50 else life.cdf(time)) * life.cdf(time)

    found = values(Model(components={"valve": valve}), horizon=100)
    assert found["unavailability"] == pytest.approx(quad(down, 0, 100, points=[50, 58])[0] / 100, rel=1e-7)


def test_a_refusal_names_the_module_and_the_reason():
    worn_pumps = WORN | {"count": 4, "corrective": {"duration": 3, "crew": "c"}}
    structure = {"series": [{"parallel": ["pump"]}, "motor"]}
    model = Model(components={"pump": worn_pumps, "motor": WORN}, crews={"c": {}}, system={"structure": structure})
    with pytest.raises(NoExactMethodError, match=r"modules.*: components.pump.* is not exponential"):
        cbmlab.solve(model, horizon=100)


def test_failures_that_tie_across_modules_are_refused():
    unit = {"count": 2, "life": 10, "corrective": {}}
    with pytest.raises(NoExactMethodError, match="the order of ties matters"):
        cbmlab.solve(Model(components={"unit": unit}), horizon=math.pi * 10)
