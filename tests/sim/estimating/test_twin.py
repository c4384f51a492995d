"""The control variate from an exact twin, against answers that neither the engines nor the twin have a part in."""

import math
import pickle

import numpy as np
import pytest

import cbmlab
from cbmlab.exact.twins import exact_values, twin_of
from sim.estimating.montecarlo import run_replications
from sim.replications.run_plans import simulator_for
from sim.replications.twinned_runs import Pilot, Twin
from sim.replications.workers import Workers

HORIZON = 400


def exponential(mean):
    return {"distribution": "exponential", "mean": mean}


def weibull(shape, scale):
    return {"distribution": "weibull", "shape": shape, "scale": scale}


def crewed(life=None, count=4, size=2):
    work = {"duration": {"distribution": "gamma", "shape": 2, "scale": 1}, "crew": "crew", "cost": 3}
    unit = {"count": count, "life": life or weibull(2, 50), "corrective": work}
    system = {"structure": {"k_of_n": ["unit"], "k": count - 1}, "downtime_cost_rate": 10}
    return {"horizon": HORIZON, "components": {"unit": unit}, "crews": {"crew": {"size": size}}, "system": system}


def corrected(model, twin=None, error=1.0):
    model = cbmlab.load(model).model
    twin = twin or twin_of(model, HORIZON)

    def solve(names):
        return {name: error * value for name, value in exact_values(twin, HORIZON, names).items()}

    return Pilot(simulator_for(model), Twin(twin, solve), "compiled").corrected()


def repairman():
    """Return a model with a queue, its twin without one, and the unavailability from its birth and death chain."""
    from scipy.linalg import expm

    model = crewed(exponential(50))
    model["components"]["unit"]["corrective"]["duration"] = exponential(3)
    rates = np.diag([(4 - down) / 50 for down in range(4)], 1) + np.diag([1 / 3, 2 / 3, 2 / 3, 2 / 3], -1)
    block = np.block([[rates - np.diag(rates.sum(axis=1)), np.eye(5)], [np.zeros((5, 10))]])
    twin = cbmlab.load(model | {"crews": {"crew": {"size": 4}}}).model
    return model, twin, expm(block * HORIZON)[0, 7:].sum() / HORIZON


def test_intervals_are_far_narrower_and_still_hold_the_repairman_chain():
    model, twin, exact = repairman()
    simulator = corrected(model, twin)
    with Workers("compiled", jobs=1) as workers:
        found = [run_replications(simulator, workers, seed, 300).ratios()["unavailability"] for seed in range(60)]
        plain = run_replications(simulator.uncorrected, workers, 0, 300).ratios()["unavailability"]
    values = np.array([each.value for each in found])
    assert abs(values.mean() - exact) < 3.5 * values.std() / math.sqrt(len(values))
    assert sum(low <= exact <= high for low, high in (each.bounds() for each in found)) >= 53
    assert values.std() < plain.standard_error / 2
    assert exact - exact_values(twin, HORIZON, ["unavailability"])["unavailability"] > 3 * values.std() / math.sqrt(60)


def test_a_twin_whose_exact_values_are_wrong_is_not_used():
    with pytest.raises(cbmlab.InputError, match="does not bear out"):
        corrected(crewed(), error=1.2)


def test_a_twin_that_never_parted_from_the_plant_leaves_a_margin():
    simulator = corrected(crewed(weibull(2, 150), count=6, size=5))
    with Workers("compiled", jobs=1) as workers:
        few, many = (run_replications(simulator, workers, 1, count).ratios()["cost_rate"] for count in (100, 1000))
    assert not simulator.correction.partings.any()
    assert few.standard_error == pytest.approx(10 * many.standard_error, rel=0.01)  # as a bound on what is unseen falls
    assert many.margin() > 3 * 3 / (1000 * HORIZON)  # three more repairs, at 3 each


def test_auto_takes_the_twin_where_it_pays_says_so_and_keeps_the_books():
    result = cbmlab.simulate(crewed(), precision=0.002, engine="compiled", jobs=1)
    values = {name: each.value for name, each in result.measures.items()}
    assert result.to_dict()["estimator"] == "twin"
    assert any("solved exactly met the same luck" in note for note in result.notes)
    assert values["cost_rate"] == pytest.approx(values["cost_rate.corrective"] + 10 * values["unavailability"])
    plain = cbmlab.simulate(crewed(), replications=60_000, seed=2, engine="compiled", jobs=1)
    for name, other in plain.measures.items():
        error = math.hypot(other.standard_error, result.measures[name].standard_error)
        assert abs(values[name] - other.value) <= 4 * error, name
    assert result.spread["total_cost"] == pytest.approx(plain.spread["total_cost"], rel=0.03)


def test_corrected_sums_do_not_depend_on_how_the_work_is_cut_or_sent():
    simulator = corrected(crewed())
    sent = pickle.loads(pickle.dumps(simulator))
    whole = simulator.ratio_terms(simulator.replicate(1, 0, 7, "compiled"))[0]
    parts = [sent.ratio_terms(sent.replicate(1, first, count, "compiled"))[0] for first, count in ((0, 2), (2, 5))]
    np.testing.assert_array_equal(whole, np.vstack(parts))
    assert simulator.fingerprint != simulator.uncorrected.fingerprint


def test_a_twin_keeps_the_exact_parts_and_spares_a_part_that_nothing_solves():
    worn = {"life": weibull(3, 500), "corrective": {"duration": 5, "effect": {"kijima_1": 0.5}}}
    model = crewed(exponential(50), size=1)
    model["components"]["unit"]["corrective"]["duration"] = exponential(3)
    model["components"]["worn"] = worn
    model["system"]["structure"] = {"series": [model["system"]["structure"], "worn"]}
    model = cbmlab.load(model).model
    twin = twin_of(model, HORIZON)
    assert (twin.components["unit"], twin.crews) == (model.components["unit"], model.crews)
    assert twin.components["worn"].life.mean == math.inf


def test_a_model_that_can_be_solved_has_no_twin():
    assert twin_of(cbmlab.load(crewed(size=4)).model, HORIZON) is None
