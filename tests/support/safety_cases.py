"""Tested valves, and their closed forms. With instant repairs, each share of the rate counts from its last test."""

import math

from scipy.integrate import quad

from sim.model.system import Model


def exponential(rate):
    return {"distribution": "exponential", "rate": rate}


def stroked_valves(**keys):
    valve = {"count": 2, "life": exponential(0.01), "hidden": True, "beta": 0.2, "corrective": {}}
    valve |= {"tests": {"stroke": {"every": 25, "coverage": 0.6}}, "inspection": {"every": 100}}
    return Model(components={"valve": valve | keys})


def both_down(time):
    hazard = 0.01 * (0.6 * (time % 25) + 0.4 * (time % 100))
    return 1 - 2 * math.exp(-hazard) + math.exp(-(2 - 0.2) * hazard)


def mean_over(function, end, step):
    starts = range(0, end, step)
    return sum(quad(function, start, start + step, epsabs=0, epsrel=1e-12)[0] for start in starts) / end
