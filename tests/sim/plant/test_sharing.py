import pandas as pd
import pytest
from builders import assert_matches, estimate, exponential, run_once
from shared_structures import brute_force, random_shared_model

import cbmlab

UNIT = {"life": exponential(9), "corrective": {"duration": exponential(1)}}
TWO_PATHS = {"parallel": [{"series": ["bus", "a"]}, {"series": ["bus", "b"]}]}


def fixed(life, repair, **keys):
    return {"life": life, "corrective": {"duration": repair}} | keys


def values(model, horizon):
    return {name: measure.value for name, measure in run_once(model, horizon).measures.items()}


@pytest.mark.parametrize("seed", range(4))
def test_shared_structures_match_brute_force_in_both_engines(seed):
    model = random_shared_model(seed, capacities=(1, 2), ratings=(None, None, 1.5))
    measures = estimate(model, replications=100, warm_up=50, length=5000)
    for name, expected in brute_force(model).items():
        assert_matches(measures[name], expected, sharpness=0.1)
    compiled = cbmlab.simulate(model, horizon=100, replications=1, trace=True, engine="compiled", jobs=1)
    pd.testing.assert_frame_equal(compiled.trace, run_once(model, 100).trace)


def test_a_shared_unit_is_blamed_once_and_gives_its_capacity_to_each_place():
    components = {"bus": fixed(10, 4), "a": fixed(100, 1), "b": fixed(100, 1)}
    found = values({"components": components, "system": {"structure": TWO_PATHS}}, 20)
    assert found["downtime.component.bus"] == found["unavailability"] == pytest.approx(0.2)
    assert found["failure_frequency"] == pytest.approx(1 / 20)
    assert found["mean_capacity"] == pytest.approx(2 * 0.8)


def test_a_block_fails_neither_by_planned_work_nor_when_its_reserve_takes_over():
    components = {"pump": fixed(10, 1, count=2), "fan": fixed(100, 1, preventive={"at_age": 12, "duration": 3})}
    blocks = {"pumps": {"standby": ["pump"]}, "air": {"series": ["fan"]}}
    found = values({"components": components, "blocks": blocks, "system": {"structure": {"series": [*blocks]}}}, 20)
    assert (found["availability.pumps"], found["availability.air"]) == pytest.approx((1, 0.85))
    assert found["failure_frequency.pumps"] == found["failure_frequency.air"] == 0


def test_the_copies_of_a_named_block_are_dealt_out_and_averaged():
    components = {"bus": fixed(100, 1), "motor": fixed(10, 5, count=2, today={"age": [0, 8]})}
    blocks = {"train": {"series": ["bus", "motor"], "count": 2, "capacity": 30}}
    found = values({"components": components, "blocks": blocks, "system": {"structure": "train"}}, 12)
    assert found["availability.train"] == pytest.approx(1 - (5 + 2) / 24)
    assert found["mean_capacity"] == pytest.approx(30 * 17 / 12)


@pytest.mark.parametrize(("around_both", "first_failure"), [(False, 10), (True, 13)])
def test_a_shared_unit_stops_only_with_a_machine_that_holds_all_its_places(around_both, first_failure):
    components = {"bus": fixed(10, 1, ages_while_down=False), "a": fixed(5, 3), "b": fixed(100, 1), "c": fixed(100, 1)}
    paths = {"series": [{"series": ["bus", "a"], "machine": True}, {"series": ["bus", "b"]}], "machine": around_both}
    trace = run_once({"components": components, "system": {"structure": {"parallel": [paths, "c"]}}}, 14).trace
    assert trace[(trace.subject == "bus") & (trace.event == "failure")].time.iloc[0] == first_failure


@pytest.mark.parametrize(
    ("structure", "blocks", "complaint"),
    [
        ("x", {"x": {"series": ["a", "y"]}, "y": {"series": ["b", "x"]}}, r"blocks.x contains itself \(x > y > x\)"),
        ({"series": [{"standby": ["a", "b"]}, {"standby": ["b", "a"]}]}, {}, '"a" in standby and in another place'),
        ({"parallel": ["a", "a", "b"]}, {}, '"a" twice in one parallel block'),
        ({"series": ["a", "b"], "count": 2}, {}, "components.a.count is 1, but it stands in a block with count = 2"),
        ({"series": ["a", "b"]}, {"x": {"series": ["a"]}}, 'leaves out the block "x"'),
        ({"series": ["a", "b"]}, {"a": {"series": ["b"]}}, "blocks.a has the name of a component"),
        ("x", {"x": {"series": ["a", "bb"]}}, 'blocks.x names "bb".*Did you mean "b"'),
        ("x0", {f"x{n}": {"series": ["a", f"x{n + 1}" if n < 999 else "b"]} for n in range(1000)}, "chain of more"),
    ],
)
def test_structures_that_make_no_sense_are_refused_by_name(structure, blocks, complaint):
    with pytest.raises(cbmlab.InputError, match=complaint):
        cbmlab.Model(components={"a": UNIT, "b": UNIT}, blocks=blocks, system={"structure": structure})


def test_a_ladder_of_shared_blocks_is_not_walked_path_by_path():
    blocks = {"l0": {"series": ["a"]}, "r0": {"series": ["b"]}}
    for step in range(1, 50):
        below = [f"l{step - 1}", f"r{step - 1}"]
        blocks |= {f"l{step}": {"parallel": below}, f"r{step}": {"parallel": below}}
    model = {"components": {"a": fixed(2, 4), "b": fixed(3, 4)}, "blocks": blocks}
    assert values(model | {"system": {"structure": {"series": ["l49", "r49"]}}}, 8)["unavailability"] == 3 / 8
