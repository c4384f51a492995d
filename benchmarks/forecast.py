"""How often the intervals of a period cover the exact value, and what periods cost in a large plant."""

import resource
import time
from typing import Any

import cbmlab

SEEDS, REPLICATIONS = 200, 100
CHECKED = ("total_cost", "failures", "downtime", "production")


def weibull(shape: float, scale: float) -> dict[str, Any]:
    return {"distribution": "weibull", "shape": shape, "scale": scale}


def exponential(mean: float) -> dict[str, Any]:
    return {"distribution": "exponential", "mean": mean}


# Few replications see a failure in the first periods of the one, or an outage in any period of the other.
AWKWARD: dict[str, dict[str, Any]] = {
    "a new unit that wears out": {
        "components": {
            "unit": {"life": weibull(4, 6), "corrective": {"cost": 1000}, "preventive": {"every": 5, "cost": 50}}
        }
    },
    "a redundant pair": {
        "components": {"unit": {"count": 2, "life": exponential(5), "corrective": {"duration": exponential(0.2)}}},
        "system": {"structure": {"parallel": ["unit"]}, "downtime_cost_rate": 1000},
    },
}


def coverage() -> None:
    for title, model in AWKWARD.items():
        exact = cbmlab.solve(model, horizon=10, period=1).periods
        hits = {name: [0] * len(exact) for name in CHECKED}
        for seed in range(SEEDS):
            settings: dict[str, Any] = {"replications": REPLICATIONS, "seed": seed, "engine": "compiled", "jobs": 1}
            for number, period in enumerate(cbmlab.simulate(model, horizon=10, period=1, **settings).periods):
                for name in CHECKED:
                    found, right = period.measures[name], exact[number].measures[name].value
                    low, high = found.low or 0.0, found.high or 0.0
                    hits[name][number] += low * (1 - 1e-9) <= right <= high * (1 + 1e-9)
        shares = (
            f"{name} {sum(each) / len(each) / SEEDS:.1%} ({min(each) / SEEDS:.1%})" for name, each in hits.items()
        )
        print(f"{title}, coverage (of the worst period): {', '.join(shares)}")


def plant(size: int) -> dict[str, Any]:
    repair = {"duration": exponential(20), "cost": 1000, "crew": "fitters", "spare": "kits"}
    service = {"at_age": 25000, "cost": 200, "duration": 3, "crew": "fitters"}
    components = {
        f"unit {number}": {"life": weibull(2.5, 30000 + 20 * number), "corrective": repair, "preventive": service}
        for number in range(size)
    }
    return {
        "time_unit": "hour",
        "components": components,
        "crews": {"fitters": {"size": size // 50, "cost_rate": 50}},
        "spares": {"kits": {"order_up_to": 30, "lead_time": 100}},
        "system": {"structure": {"parallel": list(components)}, "demand": size - 3},
    }


def cost() -> None:
    for size in (200, 2000):
        study = cbmlab.load(plant(size))
        for period in (None, "year"):
            began = time.process_time()
            cbmlab.simulate(study, horizon="10 years", period=period, replications=300, engine="compiled", jobs=1)
            seconds, memory = time.process_time() - began, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
            print(f"{size:,} components, period {period}: {seconds:.1f} s of CPU, {memory / 1024:.0f} MB so far")


if __name__ == "__main__":
    coverage()
    cost()
