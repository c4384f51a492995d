"""Exact answers for trains, shared load and one store: against formulas, and against simulation."""

import pytest
from builders import assert_matches, estimate, exponential, model_of, weibull

import cbmlab
from analytic.ctmc import MarkovChain


def unit(life, repair, **keys):
    return {"life": exponential(life), "corrective": {"duration": exponential(repair)}} | keys


def crewed(life, repair, **keys):
    return unit(life, repair, **keys) | {"corrective": {"duration": exponential(repair), "crew": "fitter"}}


def plant(structure, demand=None, stores=None, **components):
    system = {"structure": structure} | ({} if demand is None else {"demand": demand})
    crews = {"crews": {"fitter": {}}} if "fitter" in str(components) else {}
    return model_of(system, **components) | crews | ({"stores": stores} if stores else {})


def solved(model, **options):
    return {name: measure.value for name, measure in cbmlab.solve(model, **options).measures.items()}


def test_a_pair_under_shared_load_is_a_birth_and_death_chain():
    one, both = 2 * 0.001 / 0.1, 2 * 0.001 / 0.1 * 4 * 0.001 / 0.1
    model = plant({"parallel": ["a"], "load_exponent": 2}, a=crewed(1000, 10, count=2))
    assert solved(model)["unavailability"] == pytest.approx(both / (1 + one + both), rel=1e-12)


def test_cold_trains_give_the_formula_for_cold_units():
    model = plant(
        {"standby": [{"series": ["a", "b"], "count": 2}]}, a=crewed(150, 10, count=2), b=crewed(300, 10, count=2)
    )
    assert solved(model)["unavailability"] == pytest.approx(0.01 / 1.11, rel=1e-12)


def test_a_preferred_supply_with_a_generator_that_may_not_start_is_a_chain_of_four_states():
    # Both work; the utility is out; the generator is out; both are out.
    rates = [[0, 0.01 * 0.9, 0, 0.01 * 0.1], [0.5, 0, 0, 0.02], [0.2, 0, 0, 0.01], [0, 0.2, 0.5, 0]]
    structure = {"standby": ["utility", "generator"], "preferred": "utility"}
    model = plant(structure, utility=unit(100, 2), generator=unit(50, 5, start_failure_chance=0.1))
    assert solved(model)["unavailability"] == pytest.approx(MarkovChain(rates).steady_state()[3], rel=1e-12)


def test_a_supply_and_a_store_meet_the_demand_as_the_fluid_queue_of_two_states_says():
    found = solved(plant({"series": ["a", "tank"]}, 1, {"tank": {"size": 20}}, a=unit(100, 10, capacity=2)))
    for name in ("production", "production_availability", "availability"):
        assert found[name] == pytest.approx(0.986248, abs=5e-7)
    assert found["mean_down_time"] == pytest.approx(10)


def test_a_store_of_size_zero_changes_nothing_though_a_reserve_is_stronger_than_what_it_relieves():
    units, supply = {"a": unit(20, 5, capacity=0.5), "b": unit(20, 5), "c": unit(30, 5)}, {"standby": ["a", "b"]}
    without = solved(plant({"series": [supply, "c"]}, **units))
    model = plant({"series": [supply, "tank", "c"]}, None, {"tank": {"size": 0}}, **units)
    found, simulated = solved(model), estimate(model, replications=1000)
    for name in ("availability", "failure_frequency", "mean_capacity", "expected_shortfall"):
        assert found[name] == pytest.approx(without[name], rel=1e-12)
        assert_matches(simulated[name], without[name])


WORN = [{"time": exponential(20)}, {"time": exponential(20), "capacity": 0.5}]
HALF_WORN = {"stages": WORN, "corrective": {"duration": exponential(6)}}
TESTED = {"hidden": True, "inspection": {"interval": exponential(10), "duration": exponential(1)}}
STARTS = {"start_failure_chance": 0.2, "standby_ageing": 0.3}
MIXED = {
    "nested loads": plant(
        {"parallel": [{"k_of_n": ["a"], "k": 2, "load_exponent": 1}, "b"], "load_exponent": 1.5},
        2,
        a=crewed(60, 5, count=3),
        b=HALF_WORN,
    ),
    "a train with its own reserve": plant(
        {"standby": ["a", {"series": [{"standby": ["b"]}, "c"]}], "preferred": "a"},
        a=unit(20, 6),
        b=crewed(20, 5, count=2, **STARTS),
        c=unit(40, 4, **STARTS, **TESTED),
    ),
    "loaded trains on one bus": plant(
        {"standby": [{"series": ["bus", "a"], "count": 3}], "k": 2, "load_exponent": 1},
        2,
        bus=unit(200, 3),
        a=crewed(30, 5, count=3, **STARTS),
    ),
    "a stage without capacity": plant(
        {"parallel": ["a", "b"], "load_exponent": 1},
        a=unit(15, 5, capacity=2),
        b=HALF_WORN | {"stages": [WORN[0], WORN[1] | {"capacity": 0}]},
    ),
    "a tank with limits": plant(
        {"series": [{"parallel": ["a"]}, "tank", "b"]},
        None,
        {"tank": {"size": 6, "fill_limit": 0.6, "draw_limit": 0.8}},
        a=crewed(20, 5, count=2, capacity=0.6),
        b=HALF_WORN | {"capacity": 1.5},
    ),
    "a battery behind generators": plant(
        {"series": [{"standby": ["a", "b"], "preferred": "a"}, "battery", "c"]},
        1,
        {"battery": {"size": 2}},
        a=unit(20, 6, capacity=1.5),
        b=HALF_WORN | STARTS,
        c=unit(100, 2),
    ),
}


@pytest.mark.parametrize("name", MIXED)
def test_simulation_agrees_with_the_exact_method(name):
    assert cbmlab.validate(MIXED[name], replications=500, jobs=1, engine="compiled").verdict == "agree"


@pytest.mark.parametrize(
    ("change", "obstacle"),
    [
        ({"horizon": 100}, "it does not cover stores"),
        ({"components": {"a": unit(9, 1, capacity=2) | {"life": weibull(2, 9)}}}, "life is not exponential"),
        ({"components": {"a": unit(9, 1, ages_while_down=False)}}, "starved or blocked"),
        ({"components": {"a": {"life": exponential(9), "corrective": {}}}}, "takes no time"),
    ],
)
def test_a_store_beyond_the_fluid_queue_is_refused_by_name(change, obstacle):
    model = plant({"series": ["a", "tank"]}, 1, {"tank": {"size": 20}}, a=unit(9, 1, capacity=2))
    with pytest.raises(cbmlab.NoExactMethodError, match=obstacle):
        cbmlab.solve(model | change)


def test_lives_that_are_not_exponential_under_shared_load_are_refused_by_name():
    model = plant({"parallel": ["a"], "load_exponent": 2}, a={"count": 2, "life": weibull(2.5, 1000)})
    with pytest.raises(cbmlab.NoExactMethodError, match="load_exponent"):
        cbmlab.solve(model, horizon=800)
