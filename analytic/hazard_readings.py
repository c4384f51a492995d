"""A Weibull hazard that a covariate scales, followed from some age through the readings to come."""

import math

import numpy as np

from analytic.distributions import Floats, floats
from analytic.first_passage import span_of

ON_TIME = 1e-9  # of an interval; a reading that is this near has been taken


def over_readings(
    shape: float, scale: float, multipliers: Floats, transitions: Floats, interval: float, age: float, times: Floats
) -> tuple[Floats, Floats]:
    """Return, from each state (rows), the survival at rising times, and the chance of each state at the last.

    `multipliers` has a column for each part. The unit fails with its last part, and each reading restores them all.
    """

    def surviving(since: float, spans: Floats) -> Floats:
        exposure = multipliers[:, :, None] * span_of(spans / scale, since / scale, shape)
        return floats(1.0 - np.prod(-np.expm1(-exposure), axis=1))

    passed = np.floor((age + times) / interval + ON_TIME)
    law, survival, since = np.eye(len(multipliers)), np.empty((len(multipliers), len(times))), age
    for count in range(math.floor(age / interval + ON_TIME), int(passed[-1]) + 1):
        end = min((count + 1) * interval, age + times[-1])
        within = surviving(since, np.append(age + times[passed == count], end) - since)
        survival[:, passed == count] = law @ within[:, :-1]
        law, since = law * within[:, -1], end
        law = law @ transitions if count < passed[-1] else law
    return survival, law
