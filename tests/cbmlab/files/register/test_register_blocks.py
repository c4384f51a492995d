import pytest
from registers import plant

import cbmlab

TAGS = "tag,type,parent\nF1,fan,air\nF2,fan,air\nF3,fan,east\nF4,fan,west\n"
UP = 1 / (1 + 0.002 * 20)


def test_a_parent_in_several_named_blocks_is_the_same_tags():
    blocks = {"left": {"series": ["air", "east"]}, "right": {"series": ["air", "west"]}}
    found = cbmlab.solve(plant(TAGS, blocks=blocks, system={"structure": {"parallel": ["left", "right"]}})).measures
    assert found["availability"].value == pytest.approx(UP**2 * (1 - (1 - UP) ** 2))
    assert found["availability.left"].value == pytest.approx(UP**3)
    assert found["parent.downtime.air"].value == pytest.approx(2 * (1 - UP))


def test_a_parent_stands_by_as_a_train():
    model = cbmlab.load(plant(TAGS, system={"structure": {"standby": ["air", "east", "west"]}})).model
    assert model.system.structure == cbmlab.Block(standby=[{"series": ["F1", "F2"]}, "F3", "F4"])


def test_a_block_may_not_take_the_name_of_a_parent():
    with pytest.raises(cbmlab.InputError, match='"air" names a block or store, and also a parent'):
        cbmlab.load(plant(TAGS, blocks={"air": {"parallel": ["fan"]}}, system={"structure": "air"}))
