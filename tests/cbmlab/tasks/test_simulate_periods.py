"""`simulate` with a period, and availability as the mean of each."""

import json
import math
import re
from datetime import date

import pandas as pd
import pytest

import cbmlab
from sim.model.budget import is_total
from sim.replications import forecasts

ON_SIMPY = {"engine": "simpy", "jobs": 1}
COMPILED = {"engine": "compiled", "jobs": 1}


def exponential(mean):
    return {"distribution": "exponential", "mean": mean}


def column(result, name):
    return [period.measures[name].value for period in result.periods]


PUMP = {
    "count": 2,
    "life": exponential(100),
    "corrective": {"duration": exponential(5), "cost": 20, "crew": "fitter", "spare": "seal"},
    "preventive": {"every": 84},
}
PLANT = {
    "time_unit": "hour",
    "discount_rate": 0.001,
    "components": {"pump": PUMP, "fan": {"life": exponential(300), "corrective": {"duration": exponential(2)}}},
    "system": {"structure": {"parallel": ["pump", "fan"]}, "demand": {"profile": [2, 3], "step": 84}},
    "crews": {"fitter": {"cost_rate": 3}},
    "spares": {"seal": {"order_up_to": 1, "lead_time": exponential(20), "part_cost": 5}},
}
GRAPH = {
    "kind": "state-graph",
    "states": {"up": {"up": True, "capacity": 4, "cost_rate": -1}, "down": {"up": False, "cost_rate": 3}},
    "transitions": [{"from": "up", "to": "down", "rate": 0.01, "cost": 7}, {"from": "down", "to": "up", "rate": 0.02}],
}
YEARLY_SHUTDOWN = {
    "time_unit": "hour",
    "horizon": 87600,
    "components": {
        "plant": {
            "life": {"distribution": "weibull", "shape": 2, "scale": 40000},
            "corrective": {"duration": 24, "cost": 9000},
            "preventive": {"every": 8760, "duration": 8, "cost": 1000},
        }
    },
}


def test_a_history_worked_by_hand():
    # It fails at 8, 20 and 32, and each repair takes 4. The failure at 20 is the second period's.
    unit = {"capacity": 3, "life": 8, "corrective": {"duration": 4, "cost": 100, "crew": "men", "people": 2}}
    unit["corrective"]["spare"] = "part"
    model = {"time_unit": "day", "components": {"unit": unit}, "system": {"demand": 2, "downtime_cost_rate": 1}}
    model |= {"crews": {"men": {"size": 2}}, "spares": {"part": {"order_up_to": 5}}}
    found = cbmlab.simulate(model, horizon=33, period=10, replications=2, **ON_SIMPY)
    assert [period.end for period in found.periods] == [10, 20, 30, 33]
    for name in ("failures", "system_failures", "jobs", "jobs.corrective", "spares_used.part"):
        assert column(found, name) == [1, 1, 0, 1]
    assert column(found, "downtime") == [2, 2, 4, 1]
    assert column(found, "crew_hours") == [96, 96, 192, 48]
    assert column(found, "total_cost") == [102, 102, 4, 101]
    assert column(found, "total_production") == pytest.approx([16, 16, 12, 4])
    assert column(found, "production_availability") == pytest.approx([0.8, 0.8, 0.6, 2 / 3])
    assert found.periods[0].spread["total_cost"] == {"p10": 102, "p50": 102, "p90": 102}


@pytest.mark.parametrize("model", [PLANT, GRAPH])
def test_every_measure_of_every_period_agrees_with_the_exact_one(model):
    exact = cbmlab.solve(model, horizon=250, period=100)
    engine = COMPILED if model is PLANT else ON_SIMPY
    found = cbmlab.simulate(model, horizon=250, period=100, replications=20000 if model is PLANT else 2000, **engine)
    for solved, simulated in zip((exact, *exact.periods), (found, *found.periods), strict=True):
        for name in set(solved.measures) - {"mean_time_to_failure", "b10_life"}:  # which look beyond the horizon
            value, estimate = solved.measures[name], simulated.measures[name]
            assert abs(estimate.value - value.value) <= 4 * estimate.standard_error + 1e-9, name
    for name in filter(is_total, found.measures):
        assert math.fsum(column(found, name)) == pytest.approx(found.measures[name].value, rel=1e-12)


def test_periods_change_no_history_and_both_engines_give_the_same():
    arguments = {"horizon": 250, "replications": 20}
    plain = cbmlab.simulate(PLANT, **arguments, **ON_SIMPY)
    slow, fast = (cbmlab.simulate(PLANT, period=42, **arguments, **engine) for engine in (ON_SIMPY, COMPILED))
    assert "periods" not in plain.to_dict()
    for name, estimate in plain.measures.items():
        assert slow.measures[name].to_dict() == pytest.approx(estimate.to_dict(), rel=1e-9)
    for name in filter(is_total, slow.measures):
        assert column(slow, name) == pytest.approx(column(fast, name), rel=1e-9)


def test_a_failure_that_an_early_period_never_saw_still_widens_its_interval():
    unit = {"life": {"distribution": "weibull", "shape": 10, "scale": 4}, "corrective": {"cost": 1000}}
    found = cbmlab.simulate({"components": {"unit": unit}}, horizon=8, period=1, replications=100, **ON_SIMPY)
    first = found.periods[0].measures["total_cost"]
    assert first.value == 0
    assert first.high > 1000 * -math.expm1(-(0.25**10))


def test_a_large_plant_leaves_single_components_out_of_its_periods(monkeypatch):
    monkeypatch.setattr(forecasts, "MOST_OF_COMPONENTS", 10)
    found = cbmlab.simulate(PLANT, horizon=250, period=100, replications=30, **ON_SIMPY)
    assert "failures.pump" in found.measures
    assert not [name for name in found.periods[0].measures if "pump" in name]
    assert {"total_cost.corrective", "jobs.corrective", "crew_hours.fitter"} <= set(found.periods[0].measures)
    assert "too many" in found.notes[-1]


def test_a_checkpoint_tells_periods_apart(tmp_path):
    arguments = {"horizon": 250, "replications": 10, **ON_SIMPY}
    for period in (100, 90, None, 100):
        kept = cbmlab.simulate(PLANT, period=period, checkpoint=tmp_path, **arguments)
        fresh = cbmlab.simulate(PLANT, period=period, **arguments)
        assert (kept.measures, kept.periods) == (fresh.measures, fresh.periods)


def test_the_files_carry_the_budget(tmp_path):
    model = PLANT | {"start": date(2027, 1, 1), "currency": "EUR"}
    found = cbmlab.simulate(model, horizon="2 months", period="month", replications=10, **ON_SIMPY)
    for ending in ("json", "csv", "xlsx"):
        found.save(tmp_path / f"budget.{ending}")
    periods = json.loads((tmp_path / "budget.json").read_text())["periods"]
    assert [(each["label"], each["end"]) for each in periods] == [("2027-01", 744), ("2027-02", 1416)]
    table = pd.read_csv(tmp_path / "budget.csv")
    assert table["failures_p90"].tolist() == [each["spread"]["failures"]["p90"] for each in periods]
    sheets = pd.read_excel(tmp_path / "budget.xlsx", sheet_name=None)
    assert sheets["budget"]["total_cost"][:2].tolist() == pytest.approx(column(found, "total_cost"))
    assert {"fill_rate.seal", "production"} <= set(sheets["periods"]["measure"])


def test_a_yearly_shutdown_is_drawn_as_the_mean_of_each_year():
    found = cbmlab.simulate(YEARLY_SHUTDOWN, replications=200, **ON_SIMPY)
    shown = found.tables()["availability over time"]["value"].tolist()
    lost_to_failures = 24 * (8760 / 40000) ** 2
    assert shown == pytest.approx([1 - (lost_to_failures + 8 * (year > 0)) / 8760 for year in range(10)], abs=2e-4)
    assert found.plot().axes[-1].patches[0].get_data().values.tolist() == shown
    assert found.to_dict()["availability_over_time"][5]["value"] == 0  # at that very instant


def test_the_report_has_a_budget_by_year_where_years_make_sense():
    dated = YEARLY_SHUTDOWN | {"start": date(2027, 1, 1), "currency": "<b>EUR"}
    page = cbmlab.report(dated, horizon="3 years", replications=30, **ON_SIMPY).html
    budget = page.partition("The budget by year")[2].partition("</table>")[0]
    assert re.findall("<tr><td>([^<]*)", budget) == ["2027", "2028", "2029", "All"]
    assert "Cost (&lt;b&gt;EUR)" in budget
    assert "<b>" not in page


def test_a_period_needs_a_horizon_and_a_model_that_runs_in_time():
    with pytest.raises(cbmlab.InputError, match="no horizon to cut up"):
        cbmlab.simulate(PLANT, period=10)
    with pytest.raises(cbmlab.InputError, match="missions of its own"):
        cbmlab.simulate("selective-binary", period=10)


def test_validate_checks_each_period():
    found = cbmlab.validate(PLANT, horizon=250, period=100, replications=2000, **COMPILED)
    assert found.agree
    assert found.checks["failures@period 3"].verdict == "agree"
