"""Plants for the best policy of any form, each with something that the others lack."""


def exponential(mean):
    return {"distribution": "exponential", "mean": mean}


def staged(pace=1.0, **keys):
    """A hidden unit of four stages, inspected at every time unit."""
    return {
        "hidden": True,
        "stages": [{"time": exponential(mean / pace)} for mean in (4, 3, 2, 1)],
        "corrective": {"cost": 11},
        "work": {"replace": {"cost": 5}},
        "inspection": {"every": 1, "thresholds": [{"above_stage": 2, "work": "replace"}]},
    } | keys


def worn(process, **keys):
    return staged(stages=[], degradation={"wear": process}, inspection={"every": 1, "cost": 0.2}) | keys


def monitored(**keys):
    hazard = {"shape": 2.5, "scale": 4, "covariate_values": [0, 1], "interval": 1, "reading_cost": 0.1}
    hazard |= {"transitions": [[0.7, 0.3], [0.1, 0.9]]} | keys.pop("hazard", {})
    return staged(stages=[], hazard=hazard, inspection={"every": 1}) | keys


def plant(components, structure=None, **system):
    costs = {"setup_cost": 20, "downtime_cost_rate": 300}
    return {"components": components, "system": costs | ({"structure": structure} if structure else {}) | system}


def redundant(count, **keys):
    return plant({"unit": staged(count=count, **keys)}, {"k_of_n": ["unit"], "k": count - 1})


GAMMA = {"process": "gamma", "shape_rate": 1.5, "scale": 1, "threshold": 10}
WIENER = {"process": "wiener", "drift": -1.5, "sigma": 1.5, "initial": 12, "threshold": 2}
LOGNORMAL = {"distribution": "lognormal", "mean": 0.1, "sd": 0.04}
WEIBULL = {"distribution": "weibull", "shape": 3, "scale": 5}
DERATED = [
    {"time": exponential(4)},
    {"time": exponential(3), "failure": exponential(20), "recovery": exponential(9), "capacity": 0.8, "cost_rate": 1},
    {"time": exponential(2), "failure": exponential(6), "capacity": 0.5, "cost_rate": 3},
]
PATCHED = {"replace": {"cost": 9}, "patch": {"cost": 2, "effect": {"stages_back": 1}}}
BRIDGE = [("s", "a", "x"), ("s", "b", "y"), ("a", "t", "y"), ("b", "t", "x")]

PLANTS = {
    "two of three": redundant(3),
    "unequal units in two machines": plant(
        {"a": staged(count=2), "b": staged(2.0, stages=DERATED, inspection={"every": 1, "cost": [0.1, 0.2, 0.4]})},
        {"series": [{"parallel": ["a"], "machine": True, "setup_cost": 7}, "b"]},
        lost_production_cost=15,
        downtime_cost_rate=30,
    ),
    "imperfect work and minimal repair": plant(
        {
            "unit": staged(
                count=2,
                stages=DERATED,
                work=PATCHED,
                corrective={"cost": 3, "effect": "minimal"},
                inspection={"every": 1},
                failed_cost_rate=1,
            )
        },
        demand=1,
        setup_cost=4,
    ),
    "revealed failures beside hidden ones": plant(
        {
            "unit": staged(
                count=2, failure_modes={"trip": {"life": exponential(3), "hidden": False, "corrective": {"cost": 30}}}
            )
        }
    ),
    "revealed and imperfect repairs": plant(
        {
            "unit": staged(
                count=2,
                hidden=False,
                stages=DERATED,
                corrective={"cost": 25, "effect": {"stages_back": 1}},
                inspection={"every": 2},
            )
        },
        lost_production_cost=5,
    ),
    "work that takes time": redundant(
        3,
        corrective={"cost": 11, "duration": 0.3},
        work={"replace": {"cost": 5, "duration": LOGNORMAL}},
        downtime_cost_rate=2,
        failed_cost_rate=1,
    ),
    "a network with shared units": plant(
        {"x": staged(), "y": staged(1.3, count=2), "z": staged(0.5)},
        {
            "network": [{"from": a, "to": b, "through": unit} for a, b, unit in [*BRIDGE, ("a", "b", "z")]],
            "source": "s",
            "sink": "t",
        },
        lost_production_cost=3,
    ),
    "a demand that changes": plant(
        {"unit": staged(count=2, inspection={"every": 1, "first": 0.25})},
        demand={"profile": [1, 0, 0, 0, 2], "step": 0.6},
        lost_production_cost=10,
        downtime_cost_rate=50,
    ),
    "a unit not worth repairing": plant(
        {"good": staged(), "dear": staged(corrective={"cost": 900}, work={}, inspection={"every": 1})},
        {"parallel": ["good", "dear"]},
    ),
    "two gamma wears": plant({"unit": worn(GAMMA, count=2)}),
    "falling Wiener wear, partly restored": plant(
        {"unit": worn(WIENER, work={"replace": {"cost": 9}, "grind": {"cost": 1, "effect": {"level_fraction": 0.4}}})},
        setup_cost=2,
    ),
    "revealed wear": plant({"unit": worn(GAMMA, hidden=False, corrective={"cost": 60})}),
    "wear that speeds up": plant({"unit": worn(GAMMA | {"time_exponent": 1.5, "shape_rate": 0.7})}),
    "wear on its own clock": plant(
        {
            "unit": worn(
                GAMMA,
                hidden=False,
                corrective={"cost": 60, "duration": exponential(2)},
                work={"replace": {"cost": 5, "duration": 0.4}},
                inspection={"interval": 1.5, "cost": 0.5},
                ages_while_down=False,
            )
        },
        downtime_cost_rate=10,
    ),
    "two hidden hazards": plant({"unit": monitored(count=2)}),
    "a revealed hazard, read off the dates": plant(
        {"unit": monitored(hidden=False, corrective={"cost": 80}, hazard={"interval": 0.7})}
    ),
    "a Weibull life and stages": plant(
        {"unit": staged(life=WEIBULL, work={"replace": {"cost": 5, "duration": 0.07}})}, downtime_cost_rate=60
    ),
}
