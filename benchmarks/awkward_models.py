"""Models on which plain intervals fail, each with its exact values: by formula where given, and else by `solve`."""

import math
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Case:
    model: dict
    precision: float  # to ask for; coarse where the rare event makes a finer one slow
    exact: dict[str, float] = field(default_factory=dict)
    first_guess: float = 1.0  # shortens the planned run, so that only the test for drift can put it right


def exponential(mean):
    return {"distribution": "exponential", "mean": mean}


def weibull(shape, scale):
    return {"distribution": "weibull", "shape": shape, "scale": scale}


def lognormal(log_mean, log_sd):
    return {"distribution": "lognormal", "log_mean": log_mean, "log_sd": log_sd}


def unit(life, duration=0, cost=0, **more):
    return {"life": life, "corrective": {"duration": duration, "cost": cost}, **more}


def plant(structure=None, price=0, **components):
    system = {"structure": structure or {"parallel": list(components)}, "downtime_cost_rate": price}
    return {"components": components, "system": system}


def graph(up, down, *transitions):
    states = {name: {"up": name in up, "cost_rate": rate} for name, rate in (up | down).items()}
    return {"kind": "state-graph", "states": states, "transitions": list(transitions)}


def move(origin, target, **clock):
    return {"from": origin, "to": target, **clock}


def pump(trip, wreck, **more):
    return plant(pump={"failure_modes": {"trip": trip, "wreck": wreck}, **more})


def share(down, up):
    return down / (down + up)


def all_down(units, life, repair):
    """Return the chance that every unit waits for the one crew: the machine repairman formula."""
    weights = [math.perm(units, failed) * (repair / life) ** failed for failed in range(units + 1)]
    return weights[-1] / sum(weights)


SHUTTLE = move("running", "idle", rate=1), move("idle", "running", rate=1)
WORKING = {"running": 1, "idle": 0}
WRECKED = 1 + 2 / 100 + 500 / 5e6  # calendar time for each unit of running time
LOG_MEAN_2, LOG_MEAN_2_5 = math.exp(1 + 2**2 / 2), math.exp(2.5**2 / 2)
HEAVY = share(LOG_MEAN_2, 1e4)
ONE_CREW = {"crews": {"fitter": {}}}


def crewed(count, life, repair):
    return {
        "count": count,
        "life": exponential(life),
        "corrective": {"duration": exponential(repair), "crew": "fitter"},
    }


def serviced(kept, first_guess):
    """Return a unit whose age, in intervals, runs from kept/(1 - kept) to one more. Its hazard is the age squared."""
    service = {"every": 2000, "cost": 50, "effect": {"kijima_2": kept}}
    model = plant(a={"life": weibull(2, 2000), "corrective": {"cost": 100, "effect": "minimal"}, "preventive": service})
    return Case(model, 0.01, {"cost_rate": (50 + 100 * (1 + kept) / (1 - kept)) / 2000}, first_guess)


RARE = {
    "costly mode": Case(
        pump(unit(exponential(100), 2, 100), unit(exponential(5e6), 500, 2e6)),
        0.25,
        {"cost_rate": 1.4 / WRECKED, "unavailability": 1 - 1 / WRECKED},
    ),
    "costly mode, horizon": Case(
        pump(unit(exponential(100), 0, 100), unit(exponential(5e7), 0, 5e6)) | {"horizon": 5000},
        0.3,
        {"cost_rate": 1.1},
    ),
    "wear-out under age replacement": Case(
        plant(a=unit(weibull(3, 6000), 300, 5e4, preventive={"at_age": 100, "cost": 1, "duration": exponential(5)})),
        0.3,
    ),
    "costly component in series": Case(
        plant({"series": ["a", "b"]}, a=unit(exponential(1000), 0.1), b=unit(exponential(3e7), exponential(2000))),
        0.3,
        {"unavailability": 1 - (1 - share(0.1, 1000)) * (1 - share(2000, 3e7))},
    ),
    "common shock": Case(
        plant(
            {"series": ["a", "b"]},
            a=unit(exponential(100), exponential(1), 10),
            b=unit(exponential(1e12), exponential(50), 2e4, count=5),
        )
        | {"shocks": {"flood": {"rate": 1e-7, "hits": {"b": {}}}}},
        0.2,
    ),
    "stock-out": Case(
        plant(price=1e4, a={"life": exponential(1000), "corrective": {"cost": 100, "spare": "part"}})
        | {"spares": {"part": {"order_up_to": 3, "lead_time": exponential(100)}}},
        0.4,
    ),
    "long outage, graph": Case(
        graph(
            WORKING,
            {"rebuilding": 0},
            *SHUTTLE,
            move("running", "rebuilding", rate=1e-5),
            move("rebuilding", "running", time=26280),
        ),
        0.6,
        {"unavailability": share(1e-5 * 26280, 2), "cost_rate": 1 / (2 + 1e-5 * 26280)},
    ),
    "costly transition, graph": Case(
        graph(WORKING, {}, *SHUTTLE, move("running", "idle", rate=2e-6, cost=1e5)),
        0.2,
        {"cost_rate": 1.2 / (2 + 2e-6)},
    ),
    "total loss, graph, horizon": Case(
        graph(WORKING, {"lost": 500}, *SHUTTLE, move("running", "lost", rate=4e-5)) | {"horizon": 50}, 0.6
    ),
}

SLOW = {
    "service, from a third of the warm-up": serviced(0.85, 1 / 3),
    "service, from half the warm-up": serviced(0.85, 1 / 2),
    "slight repair": Case(
        plant(a={"life": weibull(1.3, 1000), "corrective": {"cost": 100, "effect": {"kijima_2": 0.99}}}), 0.01
    ),
    "wandering wear": Case(
        plant(
            a={
                "count": 2,
                "stages": [{"time": exponential(1)}] + [{"time": exponential(1), "recovery": exponential(1)}] * 59,
                "corrective": {"cost": 1},
            }
        ),
        0.1,
        {"cost_rate": 2 / (60 * 61 / 2)},  # the mean passage of a reflected random walk
    ),
    "crew at full load": Case(
        {"components": {"a": crewed(100, 100, 1) | {"downtime_cost_rate": 1}}, "system": {"demand": 90}} | ONE_CREW,
        0.05,
        {"cost_rate": 100 - 100 * (1 - 1 / sum(math.perm(100, failed) / 100**failed for failed in range(101)))},
    ),
    "bad spells, graph": Case(
        graph(
            WORKING | {"limping": 3},
            {"stopped": 3},
            *SHUTTLE,
            move("running", "limping", rate=2e-5),
            move("limping", "stopped", rate=1),
            move("stopped", "limping", rate=1),
            move("limping", "running", rate=1e-3),
        ),
        0.6,
    ),
}

HEAVY_TAILS = {
    "lognormal repairs, 2 of 3": Case(
        plant({"k_of_n": ["a"], "k": 2}, 1e4, a=unit(exponential(1e4), lognormal(1, 2), 100, count=3)),
        0.3,
        {"unavailability": 3 * HEAVY**2 - 2 * HEAVY**3},
    ),
    "lognormal repairs": Case(
        plant(a=unit(exponential(1e4), lognormal(0, 2.5))), 0.2, {"unavailability": share(LOG_MEAN_2_5, 1e4)}
    ),
    "lognormal lives": Case(plant(a=unit(lognormal(0, 2.5), 0, 1)), 0.2, {"cost_rate": 1 / LOG_MEAN_2_5}),
    "lognormal deliveries": Case(
        plant(a={"life": exponential(1000), "corrective": {"spare": "part"}})
        | {"spares": {"part": {"order_up_to": 0, "lead_time": lognormal(1, 2)}}},
        0.1,
        {"unavailability": share(LOG_MEAN_2, 1000)},
    ),
    "Weibull stays, graph": Case(
        graph({"up": 0}, {"down": 0}, move("up", "down", rate=1e-4), move("down", "up", time=weibull(0.2, 1))),
        0.15,
        {"unavailability": share(120, 1e4)},
    ),
}

REDUNDANT = {
    "1 of 3": Case(
        plant(price=1e6, a=unit(weibull(2, 1000), exponential(5), 100, count=3)),
        0.6,
        {"unavailability": share(5, 1000 * math.gamma(1.5)) ** 3},
    ),
    "1 of 4, one crew": Case(plant(a=crewed(4, 100, 2)) | ONE_CREW, 0.5, {"unavailability": all_down(4, 100, 2)}),
    "cold standby, horizon": Case(
        plant({"standby": ["a"]}, 1e5, a=unit(exponential(100), exponential(1.5), 10, count=3)) | {"horizon": 2000}, 0.6
    ),
    "long double failure in series": Case(
        plant(
            {"series": ["a", {"parallel": ["b"]}]},
            a=unit(exponential(100), 0.002),
            b=unit(exponential(3e5), exponential(1000), count=2),
        ),
        0.6,
        {"unavailability": 1 - (1 - share(0.002, 100)) * (1 - share(1000, 3e5) ** 2)},
    ),
    "1 of 5, graph": Case(
        graph(
            {f"failed_{count}": count for count in range(5)},
            {"failed_5": 1e4},
            *(move(f"failed_{count}", f"failed_{count + 1}", rate=(5 - count) / 30) for count in range(5)),
            *(move(f"failed_{count + 1}", f"failed_{count}", rate=1) for count in range(5)),
        ),
        0.5,
    ),
}


def stored(size, *series, demand=None, **components):
    model = plant({"series": list(series)}, 1e4, **components) | {"stores": {"store": {"size": size}}}
    return model | {"system": model["system"] | ({"demand": demand} if demand else {})}


STORES = {
    "battery that nearly always lasts": Case(
        stored(9, "a", "store", demand=1, a=unit(exponential(100), exponential(1), 10, capacity=2)), 0.6
    ),
    "large tank in a balanced line": Case(
        stored(
            300, "a", "store", "b", a=unit(exponential(100), exponential(10)), b=unit(exponential(100), exponential(10))
        ),
        0.05,
    ),
}


def replaced(age=1000, life=None, repair=None, stop=None, count=1, **job):
    stops = {"at_age": age, "duration": stop or exponential(2)} | job
    repairs = {"duration": repair or exponential(10)} | job
    return {"count": count, "life": life or weibull(3, 3000), "corrective": repairs, "preventive": stops}


def proof_tested(*firsts):
    tests = {"every": 8760, "first": firsts, "duration": 4, "stops_unit": True}
    return plant(a=unit(exponential(1e6), 8, count=len(firsts), inspection=tests))


def inspected(count, **job):
    looks = {"interval": exponential(2000), "duration": exponential(2), "stops_unit": True} | job
    repairs = {"duration": exponential(10)} | job
    return {"count": count, "life": exponential(1e5), "corrective": repairs, "inspection": looks}


FAILING = -math.expm1(-1000 / 1e5)  # before the age limit
FIXED_STOPS = share(10 * FAILING + 2 * (1 - FAILING), 1e5 * FAILING)

# For the estimator "rare" alone. Stops on the calendar are right to a part in 10,000.
STOPS = {
    "1 of 2, by age": Case(plant(a=replaced(count=2)), 0.1),
    "1 of 3, by age": Case(plant(a=replaced(count=3)), 0.25),
    "1 of 3, by age, fixed times": Case(
        plant(a=replaced(life=exponential(1e5), repair=10, stop=2, count=3)), 0.3, {"unavailability": FIXED_STOPS**3}
    ),
    "1 of 3, at two ages": Case(plant(a=replaced(count=2), b=replaced(730)), 0.4),
    "1 of 3, staggered tests": Case(proof_tested(2920, 5840, 8760), 0.2, {"unavailability": 3 * 4 / 8760 * 8e-6**2}),
    "1 of 4, three tested at once": Case(
        proof_tested(4380, 4380, 4380, 8760), 0.1, {"unavailability": 4 / 8760 * 8e-6}
    ),
    "1 of 4, inspected at random": Case(plant(a=inspected(4)), 0.1),
    "1 of 3, inspected by the repairer": Case(plant(a=inspected(3, crew="fitter")) | ONE_CREW, 0.3),
    "standby of 4, failed starts": Case(
        plant({"standby": ["a"]}, a=crewed(4, 1e5, 5) | {"start_failure_chance": 1e-3}) | ONE_CREW, 0.1
    ),
    "standby of 3, inspected, failed starts": Case(
        plant({"standby": ["a"]}, a=inspected(3) | {"start_failure_chance": 1e-3}), 0.1
    ),
}

CASES = RARE | SLOW | HEAVY_TAILS | REDUNDANT | STORES
