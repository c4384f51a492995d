"""A crew without work does not follow its shifts, and must know the time when it is called."""

import pytest

import cbmlab
from sim.core.setup import Run
from sim.core.world import STEPS
from sim.plant.mechanics import PLANT
from sim.replications.simulator import Simulator

WEEK = 168
WEEKDAYS = [{"days": ["mon", "tue", "wed", "thu", "fri"], "start": "07:00", "end": "17:00"}]


def failing_once(hour, hours_a_unit=1):
    """Return a pump that fails so many hours after the first midnight of a Monday, and takes two to repair."""
    return {
        "time_unit": "hour" if hours_a_unit == 1 else "day",
        "horizon": (hour + WEEK) / hours_a_unit,
        "crews": {"fitters": {"size": 1, "shifts": WEEKDAYS}},
        "components": {
            "pump": {"life": hour / hours_a_unit, "corrective": {"duration": 2 / hours_a_unit, "crew": "fitters"}}
        },
    }


@pytest.mark.parametrize("engine", ["simpy", "compiled"])
@pytest.mark.parametrize("hours_a_unit", [1, 24])
@pytest.mark.parametrize(
    ("hour", "hours_down"), [(0, 9), (7, 2), (15, 2), (16, 16), (17, 16), (4 * 24 + 17, 64), (6 * 24, 33)]
)
def test_a_crew_called_after_years_without_work_keeps_its_shifts(hour, hours_down, hours_a_unit, engine):
    model = failing_once(1000 * WEEK + hour, hours_a_unit)
    result = cbmlab.simulate(model, engine=engine, replications=1, jobs=1)
    assert result.measures["mean_down_time"].value * hours_a_unit == pytest.approx(hours_down)


def test_shifts_that_nobody_waits_for_take_no_steps():
    model = cbmlab.load(failing_once(1000 * WEEK)).model
    assert Simulator(model, PLANT, Run(horizon=model.horizon)).replicate(1, 0, 1, "simpy")[0, STEPS] < 20
