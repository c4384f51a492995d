"""Seeded random units with stages of any laws, under inspection or overhauled by age."""

import random

from cbmlab import Model


def random_stages(seed):
    """Return one such unit. A few are beyond the exact methods."""
    dice = random.Random(seed)

    def maybe(chance, **keys):
        return keys if dice.random() < chance else {}

    def law(mean):
        mean = round(mean * dice.uniform(0.5, 2))
        return dice.choice(
            [
                {"distribution": "exponential", "mean": mean},
                {"distribution": "weibull", "shape": dice.choice([0.7, 1.3, 4]), "scale": mean},
                {"distribution": "lognormal", "mean": mean, "sd": mean * dice.choice([0.05, 1])},
                {"distribution": "gamma", "shape": 2.5, "scale": mean / 2.5},
                {"distribution": "uniform", "low": mean / 2, "high": 1.5 * mean},
                {"distribution": "triangular", "low": mean / 2, "mode": mean, "high": 2 * mean},
                {"distribution": "empirical", "values": [mean / 2, mean, mean, 2 * mean]},
                {"distribution": "exponential", "mean": mean / 2, "shift": mean / 2},
                mean,
            ]
        )

    count = dice.randint(2, 4)
    stages = [{"time": law(30), "cost_rate": at / 10} | maybe(0.4, failure=law(150)) for at in range(count)]
    stages[1] |= maybe(0.2, recovery=law(60))
    unit = {"stages": stages, "corrective": {"duration": law(5), "cost": 30}, "failed_cost_rate": 1}
    trip = {"life": {"distribution": "exponential", "mean": 90}, "hidden": False}
    unit |= maybe(0.3, failure_modes={"trip": trip | {"corrective": {"duration": 2, "effect": "minimal", "cost": 2}}})
    if dice.random() < 0.15:
        unit["preventive"] = {
            "at_age": 45,
            "duration": 2,
            "cost": 4,
            "effect": dice.choice(["new", {"stages_back": 1}]),
        }
        unit.get("failure_modes", {}).get("trip", {}).pop("hidden", None)
        return Model(components={"unit": unit})
    intervals = [dice.choice([5, 10, 17.3, 40, 90]) for _ in stages]
    if dice.random() < 0.2:
        intervals = [{"distribution": "exponential", "mean": each} for each in intervals]
    unit["corrective"] |= maybe(0.2, effect={"to_stage": 1})
    unit["work"] = {
        "oil": {"duration": 1, "cost": 1, "effect": "minimal"},
        "trim": {"duration": law(3), "cost": 4, "effect": {"stages_back": 1}},
        "swap": {"duration": 4, "cost": 9},
    }
    policy = [{"nothing": 0.8, "oil": 0.2}] + [{"nothing": 0.3, "oil": 0.2, "trim": 0.3, "swap": 0.2}] * (count - 1)
    unit["inspection"] = {"interval": intervals, "cost": 1, "chances": policy, "duration": dice.choice([0, 0.5])}
    unit["inspection"] |= (
        maybe(0.5, stops_unit=True) | maybe(0.2, false_alarm_chance=0.1) | maybe(0.1, clocks="restart")
    )
    if dice.random() < 0.4:
        unit["hidden"], unit["inspection"]["miss_chance"] = True, 0.25
    return Model(components={"unit": unit})
