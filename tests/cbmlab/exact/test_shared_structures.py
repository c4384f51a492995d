import itertools
import math

import numpy as np
import pytest
from builders import assert_matches, estimate, exponential, weibull
from scipy import stats
from shared_structures import brute_force, is_up, random_shared_model

import cbmlab
from cbmlab.exact.chain.method import markov_chain
from cbmlab.exact.systems.independent import independent_long_run

UNIT = {"life": exponential(9), "corrective": {"duration": exponential(1)}}
TWO_PATHS = {"parallel": [{"series": ["bus", "ups"]}, {"series": ["bus", "ups"]}]}


@pytest.fixture(params=[1, 10**6], ids=["diagram", "cases"])
def either_way(request, monkeypatch):
    monkeypatch.setattr("cbmlab.exact.structure.laws.MOST_CASES", request.param)


def varied(seed, units=6):
    return random_shared_model(seed, units, 4, (1, 2, 0.7), (None, None, 1.5), [None, 1, 1.5][seed % 3])


def assert_agree(found, expected):
    assert {name: found.get(name, 0.0) for name in expected} == pytest.approx(expected, rel=1e-7, abs=1e-13)


def values(solution):
    return {name: measure.value for name, measure in solution.measures.items()}


def test_a_bus_in_two_paths_is_one_bus(either_way):
    bus = {"life": exponential(1e8), "corrective": {"duration": 7}}
    ups = {"count": 2, "life": exponential(1e5), "corrective": {"duration": 8}}
    found = cbmlab.solve({"components": {"bus": bus, "ups": ups}, "system": {"structure": TWO_PATHS}})
    no_bus, no_ups = 7 / (1e8 + 7), (8 / (1e5 + 8)) ** 2
    assert values(found)["unavailability"] == pytest.approx(no_bus + (1 - no_bus) * no_ups, rel=1e-12, abs=0)
    assert values(found)["unavailability"] == pytest.approx(7.64e-8, rel=1e-3)
    assert [each.units for each in found.cut_sets] == [("bus",), ("ups[1]", "ups[2]")]


@pytest.mark.parametrize(("capacity", "noted"), [(1, True), (2, False)])
def test_a_note_says_when_the_demand_is_met_by_counting_a_bus_twice(capacity, noted):
    components = {"bus": UNIT | {"capacity": capacity}, "ups": UNIT | {"count": 2}}
    found = cbmlab.solve({"components": components, "system": {"structure": TWO_PATHS, "demand": 2}})
    assert any("does not limit the total" in note for note in found.notes) == noted


@pytest.mark.parametrize("seed", range(24))
def test_composition_and_the_chain_match_brute_force(seed, either_way):
    data = varied(seed)
    model, expected = cbmlab.load(data).model, brute_force(data)
    assert_agree(independent_long_run(model, math.inf).measures, expected)
    assert_agree(markov_chain(model, math.inf).measures, expected)


@pytest.mark.parametrize("seed", range(6))
def test_importance_and_cut_sets_match_brute_force(seed, either_way):
    model = varied(seed, units=5)
    found, names = cbmlab.solve(model), list(model["components"])
    usual = brute_force(model)["unavailability"]
    for name in names:
        worst, best = (brute_force(model, held={name: out})["unavailability"] for out in (1, 0))
        assert found.importance[name]["birnbaum"] == pytest.approx(worst - best, abs=1e-12)
        assert found.importance[name]["fussell_vesely"] == pytest.approx(1 - best / usual, abs=1e-12)
    cuts = {frozenset(cut) for size in range(6) for cut in itertools.combinations(names, size) if not is_up(model, cut)}
    least = {cut for cut in cuts if cut and not any(cut - {name} in cuts for name in cut)}
    assert {frozenset(each.units) for each in found.cut_sets} == least


def test_means_and_importance_over_a_horizon_match_brute_force(monkeypatch):
    model = varied(3, units=4)
    points, weights = np.polynomial.legendre.leggauss(12)

    def mean(name, **held):
        return weights @ [brute_force(model, 1 + point, held)[name] for point in points] / 2

    expected = {name: mean(name) for name in brute_force(model)}
    by_chain = cbmlab.solve(model, horizon=2)
    monkeypatch.setattr("cbmlab.exact.modules.method.SMALL_CHAIN", 1)
    monkeypatch.setattr("cbmlab.exact.structure.laws.MOST_CASES", 1)
    by_diagram = cbmlab.solve(model, horizon=2)
    assert "chain" in by_chain.method
    assert "decision diagram" in by_diagram.method
    for found in (by_chain, by_diagram):
        assert_agree(values(found), expected)
        gap = mean("unavailability", u1=1) - mean("unavailability", u1=0)
        assert found.importance["u1"]["birnbaum"] == pytest.approx(gap)


def test_a_thousand_trains_on_one_bus_match_the_binomial_law():
    structure = {"parallel": [{"series": ["bus", "motor"], "count": 1000}]}
    components = {"bus": UNIT, "motor": UNIT | {"count": 1000}}
    found = cbmlab.solve({"components": components, "system": {"structure": structure, "demand": 890}})
    enough = stats.binom.sf(889, 1000, 0.9)
    assert values(found)["availability"] == pytest.approx(0.9 * enough)
    assert values(found)["failure_frequency"] == pytest.approx(0.1 * (enough + 890 * stats.binom.pmf(890, 1000, 0.9)))
    assert found.importance["bus"]["birnbaum"] == pytest.approx(enough)


def test_lives_of_any_law_are_ranked_over_a_horizon():
    components = {"bus": {"life": weibull(2, 30)}, "ups": {"count": 2, "life": weibull(2, 10)}}
    found = cbmlab.solve({"components": components, "system": {"structure": TWO_PATHS}}, horizon=10)
    assert values(found)["mission_reliability"] == pytest.approx(math.exp(-1 / 9) * (1 - (1 - math.exp(-1)) ** 2))
    either_works = math.sqrt(math.pi) * (math.erf(1) - math.erf(math.sqrt(2)) / math.sqrt(8))
    assert found.importance["bus"]["birnbaum"] == pytest.approx(either_works)
    assert found.cut_sets[0].probability == pytest.approx((1 - math.exp(-1)) ** 2)


STAGES = [
    {"capacity": 3, "time": exponential(5), "failure": exponential(20)},
    {"capacity": 2, "time": exponential(4)},
    {"capacity": 1, "time": exponential(3)},
]
BRIDGE = [
    {"from": tail, "to": head, "through": through, "two_way": tail + head == "ab"}
    for tail, head, through in [("s", "a", "bus"), ("s", "b", "x"), ("a", "b", "y"), ("a", "t", "x"), ("b", "t", "bus")]
]


@pytest.mark.parametrize("demand", [1, 2, 3.5, {"profile": [1, 3], "step": 1}])
@pytest.mark.parametrize(
    "structure",
    [
        {"network": BRIDGE, "source": "s", "sink": "t"},
        {"parallel": [{"series": ["bus", "x"], "count": 2}, "y"]},
        {"k_of_n": [{"series": ["bus", "x"], "count": 2}, "y"], "k": 2},
    ],
)
def test_stages_networks_and_copies_agree_between_composition_and_the_chain(structure, demand, either_way):
    bus = {"stages": STAGES, "corrective": {"duration": exponential(2)}}
    components = {"bus": bus, "x": UNIT | {"count": 2, "capacity": 2}, "y": UNIT}
    model = cbmlab.Model(components=components, system={"structure": structure, "demand": demand})
    assert_agree(independent_long_run(model, math.inf).measures, markov_chain(model, math.inf).measures)


def test_the_chain_follows_shared_blocks_with_standby_machines_and_a_crew():
    unit = {"life": exponential(6), "corrective": {"duration": exponential(1), "crew": "fitter"}}
    serviced = {"every": 5, "duration": exponential(0.5)}
    model = {
        "crews": {"fitter": {"size": 1}},
        "components": {
            "motor": unit | {"count": 2, "ages_while_down": False},
            "pump": unit | {"count": 2},
            "fan": UNIT | {"preventive": serviced},
        },
        "blocks": {
            "pumps": {"standby": ["pump"], "switch_failure_chance": 0.2},
            "cooling": {"series": ["pumps", "fan"]},
            "train": {"series": ["cooling", "motor"], "count": 2, "machine": True, "capacity": 5},
        },
        "system": {"structure": "train"},
    }
    exact, simulated = values(cbmlab.solve(model)), estimate(model, replications=100, warm_up=50, length=3000)
    for block, measure in itertools.product(model["blocks"], ["unavailability", "failure_frequency", "mean_capacity"]):
        assert_matches(simulated[f"{measure}.{block}"], exact[f"{measure}.{block}"], 0.02)


def test_a_plan_refuses_a_shared_unit():
    part = {"life": weibull(2, 10), "age": 10, "replacement": {"cost": 5, "time": 2}}
    model = {"kind": "selective", "mission": 5, "components": {"bus": part, "ups": part | {"count": 2}}}
    with pytest.raises(cbmlab.InputError, match='"bus" in 2 places, but plans do not cover shared units'):
        cbmlab.plan(model | {"system": {"structure": TWO_PATHS}})
