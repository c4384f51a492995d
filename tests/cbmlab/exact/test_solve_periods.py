"""`solve` with a period."""

import math
from datetime import date

import pandas as pd
import pytest

import cbmlab
from sim.model.budget import is_total


def exponential(mean):
    return {"distribution": "exponential", "mean": mean}


def column(result, name):
    return [period.measures[name].value for period in result.periods]


OVERHAULED = {"life": exponential(1000), "corrective": {"cost": 30}, "preventive": {"every": 8760, "cost": 500}}
PLANT = {
    "time_unit": "hour",
    "discount_rate": 0.001,
    "components": {
        "pump": {
            "count": 2,
            "life": exponential(100),
            "corrective": {"duration": exponential(5), "cost": 20, "crew": "fitter", "spare": "seal"},
        }
    },
    "system": {"structure": {"parallel": ["pump"]}, "demand": {"profile": [1, 2], "step": 84}},
    "crews": {"fitter": {"cost_rate": 3, "shifts": [{"start": "06:00", "end": "18:00"}]}},
    "spares": {"seal": {"order_up_to": 1, "lead_time": exponential(20), "part_cost": 5}},
}


def test_renewals_by_period_match_the_renewal_function():
    unit = {"life": {"distribution": "weibull", "shape": 2.5, "scale": 1000}, "corrective": {"cost": 10}}
    found = cbmlab.solve({"components": {"unit": unit}}, horizon=2000, period=500)
    expected = [0.16477, 0.53774, 0.58630, 0.55510]
    assert column(found, "failures") == pytest.approx(expected, abs=6e-6)
    assert column(found, "jobs") == pytest.approx(expected, abs=6e-6)
    assert column(found, "total_cost.corrective") == pytest.approx([10 * each for each in expected], abs=6e-5)


def test_periods_of_a_chain_are_the_differences_of_its_horizons_and_sum_to_the_whole():
    found = cbmlab.solve(PLANT, horizon=250, period=100)
    assert [(period.start, period.end) for period in found.periods] == [(0, 100), (100, 200), (200, 250)]
    for name in ("total_cost", "discounted_cost"):
        totals = [0.0, *(cbmlab.solve(PLANT, horizon=end).measures[name].value for end in (100, 200, 250))]
        assert column(found, name) == pytest.approx(pd.Series(totals).diff()[1:].tolist(), rel=1e-10)
    for name in filter(is_total, found.measures):
        assert math.fsum(column(found, name)) == found.measures[name].value
    assert column(found, "spares_used") == pytest.approx([cost / 20 for cost in column(found, "total_cost.corrective")])
    assert column(found, "crew_hours") == pytest.approx([cost / 3 for cost in column(found, "total_cost.crew")])


@pytest.mark.parametrize("life", [exponential(1), {"distribution": "weibull", "shape": 1.0, "scale": 1}])
@pytest.mark.parametrize("kind", ["system", "graph"])
def test_a_late_period_keeps_its_digits(life, kind):
    model = {"components": {"unit": {"life": life}}}
    if kind == "graph":
        model = {"kind": "state-graph", "states": {"a": {"up": True}, "b": {"up": False}}}
        model["transitions"] = [{"from": "a", "to": "b", "time": exponential(1)}]
    last = cbmlab.solve(model, horizon=50, period=10).periods[-1].measures
    assert last["failures"].value == pytest.approx(math.exp(-40) - math.exp(-50), rel=1e-7, abs=0)


def test_units_that_are_never_repaired_fail_by_their_law():
    unit = {"count": 3, "life": {"distribution": "weibull", "shape": 2, "scale": 10}}
    model = {"components": {"unit": unit}, "system": {"structure": {"parallel": ["unit"]}}}
    found = cbmlab.solve(model, horizon=60, period=20)
    expected = [3 * (math.exp(-(start**2)) - math.exp(-((start + 2) ** 2))) for start in (0, 2, 4)]
    assert column(found, "failures") == pytest.approx(expected, rel=1e-7, abs=0)
    assert column(found, "production_availability")[0] == pytest.approx(math.sqrt(math.pi) / 4 * math.erf(2))


def test_work_on_a_boundary_belongs_to_the_period_that_ends_there():
    found = cbmlab.solve({"time_unit": "hour", "components": {"unit": OVERHAULED}}, horizon="2.5 years", period="year")
    assert column(found, "total_cost.preventive") == pytest.approx([500, 500, 0])
    assert column(found, "failures") == pytest.approx([8.76, 8.76, 4.38])


def test_with_a_start_date_periods_are_those_of_the_calendar(tmp_path):
    model = {"time_unit": "hour", "start": date(2027, 1, 1), "currency": "EUR", "components": {"unit": OVERHAULED}}
    found = cbmlab.solve(model, horizon="2 years", period="year")
    first, second = found.to_dict()["periods"]
    assert (first["label"], first["end"], second["end"], second["end_date"]) == ("2027", 8760, 17544, "2029-01-01")
    assert [each.label for each in cbmlab.solve(model, horizon=4000, period="quarter").periods] == [
        "2027 Q1",
        "2027-04-01 to 2027-06-16 16:00:00",
    ]
    found.save(tmp_path / "budget.csv")
    assert pd.read_csv(tmp_path / "budget.csv")["failures"].tolist() == pytest.approx([8.76, 8.784])
    found.save(tmp_path / "budget.xlsx")
    assert pd.read_excel(tmp_path / "budget.xlsx")["preventive"].tolist() == pytest.approx([500, 500, 1000])
    assert found.plot().axes[0].get_ylabel() == "cost (EUR)"


def test_rounding_leaves_no_sliver_of_a_period():
    assert len(cbmlab.solve({"components": {"unit": OVERHAULED}}, horizon=2.1, period=0.7).periods) == 3


@pytest.mark.parametrize(
    ("arguments", "complaint"),
    [
        ({"period": 10}, "no horizon to cut up"),
        ({"horizon": 10, "period": 0}, "period is 0; it must be a positive"),
        ({"horizon": 10, "period": "nan"}, "it must be a positive"),
        ({"horizon": 10, "period": [1]}, "it must be a positive"),
        ({"horizon": 10, "period": 1e-9}, "more than 1,200 periods"),
        ({"horizon": 10, "period": "fortnight"}, 'period is "fortnight"; it must be a number, or words'),
        ({"horizon": 10, "period": "year"}, 'time_unit is "time unit"'),
    ],
)
def test_a_bad_period_is_refused(arguments, complaint):
    with pytest.raises(cbmlab.InputError, match=complaint):
        cbmlab.solve({"components": {"unit": OVERHAULED}}, **arguments)
