"""The report on a model with a register."""

from pages import Markup
from registers import FAN, plant

import cbmlab
from cbmlab.tasks.sensitivity import task as sensitivity

GOAL = {"minimize": "cost_rate", "interval": {"each": "tag", "low": 100, "high": 900}}


def test_a_report_says_what_the_decision_of_a_tag_sets_and_sums_by_type(monkeypatch):
    monkeypatch.setattr(sensitivity, "MAX_EXACT_EFFORT", 0.05)
    model = plant("tag,type,parent\nP(1,pump,east\nF1,fan,east\nF2,fan,west\n", optimize=GOAL)
    text = Markup(cbmlab.report(model, replications=4, engine="simpy", jobs=1).html).text
    assert "Interval of P(1 (hours)" in text
    assert "P(1: age for preventive work" in text
    failures = 2 * 8760 / (1 / FAN["life"]["rate"] + 20)
    assert f"{failures:.3g}" in text
