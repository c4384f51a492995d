"""Fits of public data sets against values that were published or computed independently."""

import pandas as pd
import pytest

import cbmlab
from cbmlab.cli import main


def values(fit):
    return {name: estimate.value for name, estimate in fit.parameters.items()}


@pytest.mark.parametrize(
    ("name", "shape", "scale", "log_likelihood"),
    [
        ("power_transformer", 3.465972, 81.44324, -1698.24275),
        ("bearing_cage", 2.035319, 11792.18, -76.43690),
        ("shock_absorber", 3.160470, 27718.72, -123.99536),
        ("turbine_cracks_interval", 1.484768, 2182.004, -309.63118),
    ],
)
def test_weibull_lives_match(public_data, name, shape, scale, log_likelihood):
    fit = cbmlab.fit("life", public_data / f"{name}.csv", distribution="weibull")
    assert values(fit) == pytest.approx({"shape": shape, "scale": scale}, rel=5e-7)
    assert fit.log_likelihood == pytest.approx(log_likelihood, abs=1e-5)


def test_laser_degradation_matches(public_data):
    _, gamma, _, wiener = cbmlab.fit("degradation", public_data / "gaas_laser.csv").candidates
    assert values(gamma) == pytest.approx({"shape_rate": 28.78358e-3, "scale": 0.07080102}, rel=5e-7)
    assert values(wiener) == pytest.approx({"drift": 2.037907e-3, "sigma": 0.400334 / 1000**0.5}, rel=2e-6)


@pytest.mark.parametrize(
    ("name", "shape", "scale"), [("valve_seat", 1.399579, 553.643), ("halfbeak", 2.760310, 5.447256)]
)
def test_power_law_processes_match(public_data, name, shape, scale):
    fit = cbmlab.fit("repairs", public_data / f"{name}.csv")
    assert values(fit) == pytest.approx({"shape": shape, "scale": scale}, rel=1e-6)


def test_the_transplant_panel_matches_msm(public_data):
    fit = cbmlab.fit("states", public_data / "cav.csv", exact_failures=True)
    assert -2 * fit.log_likelihood == pytest.approx(3968.7979, abs=1e-4)
    assert list(values(fit).values()) == pytest.approx(
        [0.12787, 0.0425, 0.22512, 0.34261, 0.04021, 0.13062, 0.30648], abs=1e-4
    )


def test_bridge_ratings_match(public_data):
    options = {"unit": "bridge", "value": "bci", "bands": "80,70,60", "missing": 0, "moves": "next"}
    fit = cbmlab.fit("states", public_data / "ontario_bridges_panel.csv", **options)
    assert list(values(fit).values()) == pytest.approx([0.214088, 0.050488, 0.051375], abs=1e-6)


def test_insulator_hazards_match(public_data):
    fit = cbmlab.fit("hazards", public_data / "insulator_string.csv")
    shape, _, _, *coefficients = values(fit).values()
    assert [shape, *coefficients] == pytest.approx([2.17428, 4.4106, -2.9913, 3.8459], abs=6e-5)
    assert fit.log_likelihood == pytest.approx(-12108.46133, abs=1e-5)


def test_turbofan_hazards_match(public_data):
    readings = pd.read_csv(public_data / "cmapss_fd001_inspections.csv").eval("s4 = (s4 - 1400) / 10")
    fit = cbmlab.fit(
        "hazards", public_data / "cmapss_fd001_events.csv", readings=readings, value=["s11", "s4"], shift=-1
    )
    found = [values(fit)[name] for name in ("shape", "coefficient_s11", "coefficient_s4")]
    assert found == pytest.approx([1.1335, 5.770, 1.690], abs=5e-4)
    assert fit.log_likelihood == pytest.approx(-379.93855, abs=1e-5)


def test_duplicate_work_orders_and_negative_costs_are_reported(public_data):
    fit = cbmlab.fit("repairs", public_data / "excavator_work_orders_raw.csv", failed="PM01", replaced="PM02")
    assert "358 rows duplicating" in " ".join(fit.notes)
    assert "6 rows with a negative cost" in " ".join(fit.notes)


@pytest.mark.parametrize(
    ("arguments", "decision"),
    [
        ("life power_transformer.csv", "pm_age"),
        ("degradation gaas_laser.csv --threshold 10 --inspection-cost 0.01", "replace_at"),
    ],
)
def test_data_become_an_optimised_policy_with_no_number_retyped(public_data, tmp_path, arguments, decision):
    kind, name, *options = arguments.split()
    costs = ["--failure-cost", "10", "--preventive-cost", "1"]
    with pytest.raises(SystemExit, match="0"):
        main(["fit", kind, str(public_data / name), *options, *costs, "-o", str(tmp_path / "fit.toml")])
    best = cbmlab.optimize(tmp_path / "fit.toml")
    assert (decision in best.decision, best.at_bound) == (True, ())
    run = cbmlab.simulate(tmp_path / "fit.toml", parameters=best.decision, replications=100, engine="simpy", jobs=1)
    rate = run.measures["cost_rate"]
    assert rate.value == pytest.approx(best.measures["cost_rate"].value, abs=4 * rate.standard_error)
