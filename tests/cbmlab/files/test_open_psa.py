import csv
import math

import pytest
from command_line import run, run_json

import cbmlab

TREE = """<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef><define-fault-tree name="power"><label>Zürich</label>
<define-gate name="dark"><and><gate name="left"/><or><event name="bus"/><basic-event name="b"/></or></and></define-gate>
<define-gate name="left"><atleast min="1"><basic-event name="bus"/><basic-event name="a"/>
<house-event name="test"/></atleast></define-gate>
</define-fault-tree><model-data>
<define-house-event name="test"><constant value="false"/></define-house-event>
<define-parameter name="rate" unit="hours-1"><float value="1e-4"/></define-parameter>
<define-basic-event name="bus"><float value="0.001"/></define-basic-event>
<define-basic-event name="a"><float value="0.1"/></define-basic-event>
<define-basic-event name="b"><exponential><parameter name="rate"/><system-mission-time/></exponential>
</define-basic-event></model-data></opsa-mef>
"""
B = -math.expm1(-0.1)
DARK = 0.001 + 0.999 * 0.1 * B


@pytest.fixture
def tree(tmp_path):
    def written(old="", new="", encoding="utf-8"):
        assert old in TREE
        (tmp_path / "tree.xml").write_text(TREE.replace(old, new), encoding)
        return str(tmp_path / "tree.xml")

    return written


@pytest.mark.parametrize(("declared", "saved"), [("UTF-8", "utf-8"), ("UTF-8", "utf-16"), ("ISO-8859-1", "latin-1")])
def test_a_tree_gives_its_top_event_importance_and_cut_sets(tree, declared, saved):
    status, found = run_json("solve", tree("UTF-8", declared, saved), "--horizon", "1000")[:2]
    assert status == 0
    assert found["measures"]["unavailability"]["value"] == pytest.approx(DARK)
    assert found["cut_set_count"] == 2
    assert found["cut_sets"] == [
        {"units": ["a", "b"], "probability": pytest.approx(0.1 * B)},
        {"units": ["bus"], "probability": 0.001},
    ]
    assert found["importance"]["a"]["birnbaum"] == pytest.approx(0.999 * B)
    assert found["importance"]["a"]["risk_reduction_worth"] == pytest.approx(DARK / 0.001)
    assert found["importance"]["bus"]["risk_achievement_worth"] == pytest.approx(1 / DARK)


def test_a_gate_a_parameter_and_a_house_event_can_be_chosen(tree):
    def chance(file, **options):
        return cbmlab.solve(file, **options).measures["unavailability"].value

    assert chance(tree(), top="left") == pytest.approx(1 - 0.999 * 0.9)
    assert chance(tree(), parameters={"rate": 1e-3}, horizon=100) == pytest.approx(DARK)
    assert chance(tree('"false"', '"true"'), horizon=1000) == pytest.approx(1 - 0.999 * (1 - B))
    assert chance(tree('"false"', '"true"'), top="left") == 1


def test_an_event_in_every_cut_set_has_an_endless_risk_reduction_worth(tree):
    found = cbmlab.solve(tree('<event name="bus"/>', ""), horizon=1000)
    assert found.importance["b"]["risk_reduction_worth"] == math.inf


@pytest.mark.parametrize(
    ("old", "new", "complaint"),
    [
        ("or>", "xor>", 'line 3: <xor> in the gate "dark" is not covered'),
        ('<gate name="left"/>', '<not><gate name="left"/></not>', '<not> in the gate "dark" is not covered'),
        ('<basic-event name="a"/>', '<basic-event name="aa"/>', 'is never defined. Did you mean "a"?'),
        ('<basic-event name="a"/>', '<basic-event name="bus"/>', "lists an input twice"),
        ('<basic-event name="a"/>', '<gate name="dark"/>', "depends on itself"),
        ('<gate name="left"/>', "", "2 top events (dark, left); choose one with --top"),
        ('min="1"', 'min="4"', "it must be a whole number from 1 to 3"),
        ('"0.1"', '"1.1"', "a probability must lie from 0 to 1"),
        ('"0.1"', '"0,1"', "it must be a number such as"),
        ('<float value="0.1"/>', "<Weibull/>", "<Weibull> is not covered"),
        ('<float value="0.1"/>', "", '<define-basic-event name="a"> holds 0 elements'),
        ('<float value="1e-4"/>', '<parameter name="rate"/>', "is defined by itself"),
        ("hours-1", "fit", "units are not converted"),
        ('event name="a"><', 'event name="bus"><', "has the name of the definition on line 9"),
        ("<model-data>", '<define-CCF-group name="c"/><model-data>', '<define-CCF-group name="c"> is not covered'),
        ("<opsa-mef>", '<!DOCTYPE x [<!ENTITY a "aa">]><opsa-mef>', "declares entities"),
        ("<opsa-mef>", '<!DOCTYPE x SYSTEM "other.dtd"><opsa-mef>', "names another file"),
        ("</opsa-mef>", "", "not well-formed XML"),
        pytest.param("<and>", "<and>" * 1000, "nested 100 deep", id="deep"),
        pytest.param("Zürich", "x" * 11 * 2**20, "larger than 10 MB", id="large"),
    ],
)
def test_what_is_not_covered_is_refused_by_name(tree, old, new, complaint):
    status, _, errors = run("solve", tree(old, new), "--horizon", "1000")
    assert status == 2
    assert complaint in errors
    assert errors.count("tree.xml") == 1


def test_the_mission_time_is_never_guessed_and_other_commands_refuse_a_tree(tree):
    assert '"b" depends on the mission time' in run("solve", tree())[2]
    assert "only solve takes one" in run("simulate", tree())[2]


@pytest.mark.parametrize(
    ("name", "cut_sets"), [("chinese", 392), ("baobab1", 46_188), ("baobab2", 4805), ("das9209", 82 * 10**9)]
)
def test_industrial_trees_give_their_published_values(public_data, name, cut_sets):
    with (public_data / "aralia" / "values.csv").open() as file:
        published = {row["tree"]: float(row["top_event_probability"]) for row in csv.DictReader(file)}
    found = cbmlab.solve(public_data / "aralia" / f"{name}.xml")
    assert found.measures["unavailability"].value == pytest.approx(published[name], rel=5e-6, abs=0)
    assert found.cut_set_count == cut_sets
