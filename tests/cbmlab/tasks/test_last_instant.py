"""The note on work that falls due as the horizon ends."""

import cbmlab

EXCHANGER = {
    "time_unit": "hour",
    "horizon": 87600,
    "parameters": {"years": 3},
    "components": {
        "exchanger": {
            "life": {"distribution": "weibull", "shape": 3, "scale": 80000},
            "corrective": {"cost": 30000},
            "preventive": {"every": "8760*$years", "cost": 9000},
        }
    },
}


def test_a_sweep_names_the_points_that_pay_for_an_overhaul_at_the_last_instant():
    (note,) = cbmlab.sweep(EXCHANGER, {"years": [4, 5, 6, 10]}).notes
    assert note.startswith(
        "At years = 5; years = 10: The work of components.exchanger.preventive falls due at the last"
    )
    assert not cbmlab.sweep(EXCHANGER, {"years": [4, 5, 6, 10]}, horizon=87599).notes


def test_a_comparison_names_the_model_that_does():
    found = cbmlab.compare(EXCHANGER, variants=[{"years": 5}], replications=5, engine="simpy", jobs=1)
    (note,) = (note for note in found.notes if "last instant" in note)
    assert "years=5" in note


def test_a_first_date_moves_the_work_onto_the_end_or_off_it():
    def notes(first):
        exchanger = EXCHANGER["components"]["exchanger"] | {"preventive": {"every": 43800, "first": first, "cost": 1}}
        return cbmlab.sweep(EXCHANGER | {"components": {"exchanger": exchanger}}, {"years": [4]}, replications=2).notes

    assert any("last instant" in note for note in notes(0))
    assert not any("last instant" in note for note in notes(100))


def test_solve_says_so_too():
    assert "last instant" in cbmlab.solve(EXCHANGER, parameters={"years": 5}).notes[0]
    assert not cbmlab.solve(EXCHANGER).notes
