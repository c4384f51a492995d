from collections import Counter

from pages import Markup

import cbmlab
from cbmlab.report.drawings.structure import structure_diagram

UNIT = {"life": 9, "corrective": {"duration": 1}}


def drawn(names, structure, **tables):
    model = cbmlab.Model(components=dict.fromkeys(names, UNIT), system={"structure": structure}, **tables)
    details = dict.fromkeys([*names, *model.stores], "")
    return Markup(structure_diagram(model.layout, details, "diagram", model.store_order)).pieces


def test_a_shared_block_is_marked_in_each_place_and_drawn_once():
    paths = {"parallel": [{"series": ["<air>", "a", "bus"]}, {"series": ["<air>", "b", "bus"]}]}
    pieces = drawn(["a", "b", "bus", "fan"], paths, blocks={"<air>": {"series": ["fan"], "capacity": 5}})
    twice = dict.fromkeys(["<air>", "shared, see below", "bus", "shared"], 2)
    assert Counter(pieces) == twice | dict.fromkeys(["a", "b", "fan", "<air> (shared): delivers 5"], 1)


def test_a_store_is_drawn_between_its_sections():
    assert drawn("ab", {"series": ["a", "tank", "b"]}, stores={"tank": {"size": 3}}) == ["a", "tank", "b"]


def test_a_ladder_of_shared_blocks_gives_a_small_picture():
    blocks = {"l0": {"series": ["a"]}, "r0": {"series": ["b"]}}
    for step in range(1, 40):
        blocks |= {f"{side}{step}": {"parallel": [f"l{step - 1}", f"r{step - 1}"]} for side in "lr"}
    assert "and 70 more" in drawn("ab", {"series": ["l39", "r39"]}, blocks=blocks)
