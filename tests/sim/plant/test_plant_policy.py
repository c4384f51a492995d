"""A Python policy that sees the whole plant, against histories worked by hand."""

import math

import pytest

import cbmlab
from cbmlab import Component, Crew, InputError, Inspection, Model, Stage, Stock, System, Work
from sim.model.plant_policy import PlantPolicy


def measures(model, horizon):
    found = cbmlab.simulate(model, horizon=horizon, replications=2, jobs=1, engine="simpy").measures
    return {name: estimate.value for name, estimate in found.items()}


def pair(policy, **keys):
    """Two units in parallel that fail after 3 and 5."""
    units = {name: Component(life=life, corrective=Work(cost=10), **keys) for name, life in (("a", 3), ("b", 5))}
    return Model(components=units, system=System(structure={"parallel": ["a", "b"]}, setup_cost=100), policy=policy)


def when_both_have_failed(plant):
    return dict.fromkeys(plant.units, "corrective") if all(unit.failed for unit in plant.units.values()) else None


def test_a_failed_unit_waits_for_its_order_and_the_repairs_share_a_set_up():
    found = measures(pair(when_both_have_failed), 20)
    assert found["total_cost"] == pytest.approx(4 * 120)
    assert found["unavailability.a.unrepaired"] == pytest.approx(2 / 5)
    assert found["unavailability"] == 0


def test_a_hidden_failure_shows_only_once_it_is_found_and_the_age_does_not_give_it_away():
    seen = {}

    def policy(plant):
        seen[plant.time] = (plant.units["a"].failed, plant.units["a"].age)
        return when_both_have_failed(plant)

    found = measures(pair(PlantPolicy(decide=policy, every=3.5), hidden=True, inspection=Inspection(every=4)), 8)
    assert seen == {3.5: (False, 3.5), 4: (True, 3), 7: (True, 3), 8: (True, 3)}
    assert found["unavailability"] == pytest.approx(3 / 8)
    assert (found["unavailability.a.undetected"], found["unavailability.a.unrepaired"]) == pytest.approx((1 / 8, 1 / 2))


def test_the_policy_sees_the_latest_findings_and_the_crews_and_the_stocks():
    seen = {}

    def policy(plant):
        seen[plant.time] = plant
        return {name: "swap" for name, unit in plant.units.items() if unit.stage == 1}

    pump = Component(
        count=3,
        stages=[Stage(time=1.5), Stage(time=math.inf)],
        corrective=Work(),
        inspection=Inspection(every=3),
        work={"swap": Work(duration=10, cost=1, crew="fitters", spare="kits")},
    )
    resources = {"crews": {"fitters": Crew(size=1)}, "spares": {"kits": Stock(order_up_to=2, lead_time=50)}}
    found = measures(Model(components={"pump": pump}, policy=PlantPolicy(decide=policy, every=2), **resources), 5)
    assert [(unit.stage, unit.seen_at, unit.job) for unit in seen[2].units.values()] == [(0, 0, None)] * 3
    assert (seen[4].units["pump[3]"].stage, seen[4].units["pump[3]"].job) == (1, "swap")
    assert vars(seen[4].crews["fitters"]) == {"size": 1, "busy": 1, "waiting": 1, "on_duty": True}
    assert vars(seen[4].spares["kits"]) == {"on_shelf": 0, "on_order": 3, "waiting": 1}
    assert found["total_cost"] == 1


def test_work_needs_no_inspection_and_a_unit_keeps_its_own_rule():
    by_age = Component(life=9, corrective=Work(cost=1000), preventive={"at_age": 4, "cost": 1})
    ordered = Component(life=9, corrective=Work(cost=1000), work={"swap": Work(cost=10)})
    policy = PlantPolicy(decide=lambda plant: {"b": "swap"}, every=5)
    model = Model(components={"a": by_age, "b": ordered}, system={"structure": {"series": ["a", "b"]}}, policy=policy)
    assert measures(model, 20)["total_cost"] == pytest.approx(5 + 40)


@pytest.mark.parametrize(
    ("answer", "message"),
    [
        ("corrective", "must return None or work by unit"),
        ({"c": "corrective"}, "'c', which is no unit. Choose from: a, b"),
        ({"a": "swap"}, "'swap' on a, which is failed. Choose from: corrective"),
    ],
)
def test_an_order_that_cannot_be_followed_is_an_error(answer, message):
    with pytest.raises(InputError, match=message):
        measures(pair(lambda plant: answer), 20)


def test_no_exact_method_ignores_the_policy():
    unit = Component(life=cbmlab.Exponential(rate=1), corrective=Work(duration=cbmlab.Exponential(rate=9)))
    for keys in ({}, {"horizon": 5}, {"discount_rate": 0.1}):
        with pytest.raises(cbmlab.NoExactMethodError, match="policy"):
            cbmlab.solve(Model(components={"unit": unit}, policy=lambda plant: None, **keys))
