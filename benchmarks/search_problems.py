"""Random problems of choosing replacement ages, whose best cost follows from renewal theory alone.

Units are independent, so the cost of any ages is a closed form in each unit's cost rate and availability.
"""

from dataclasses import dataclass

import numpy as np
from scipy import optimize, special

KINDS = ("independent", "coupled", "limited")
LOW, HIGH = 50.0, 5000.0


@dataclass(frozen=True)
class Problem:
    """Units in series. Those of the kind "coupled" stand in parallel pairs, and the system's downtime has a cost."""

    kind: str
    shape: np.ndarray
    scale: np.ndarray
    failure_cost: np.ndarray
    preventive_cost: np.ndarray
    repair_time: np.ndarray
    preventive_time: np.ndarray
    downtime_cost: float = 0.0
    least_availability: float = 0.0

    @property
    def width(self) -> int:
        """How many units stand in parallel."""
        return 2 if self.kind == "coupled" else 1

    @property
    def blocks(self) -> list[list[int]]:
        """The units of each parallel block."""
        width, size = self.width, len(self.shape)
        return [list(range(start, min(start + width, size))) for start in range(0, size, width)]

    def figures(self, ages: np.ndarray) -> tuple[float, float]:
        """Return the cost rate and the availability."""
        hazard = (ages / self.scale) ** self.shape
        failed = -np.expm1(-hazard)
        up = self.scale * special.gamma(1 + 1 / self.shape) * special.gammainc(1 / self.shape, hazard)
        down = failed * self.repair_time + (1 - failed) * self.preventive_time
        cost = (failed * self.failure_cost + (1 - failed) * self.preventive_cost) / (up + down)
        availability = np.prod(1 - np.multiply.reduceat(down / (up + down), np.arange(0, len(ages), self.width)))
        return float(cost.sum() + self.downtime_cost * (1 - availability)), float(availability)

    def best(self, most_available: bool = False) -> tuple[float, float]:
        """Return the figures of the best ages, from several starts."""
        size = self.figures(self.scale / 2)[0]

        def loss(logs: np.ndarray) -> float:
            cost, availability = self.figures(np.exp(logs))
            return np.log1p(-availability) if most_available else cost / size

        def room(logs: np.ndarray) -> float:
            return (self.figures(np.exp(logs))[1] - self.least_availability) / (1 - self.least_availability)

        settings = {"bounds": [np.log([LOW, HIGH])] * len(self.shape), "method": "SLSQP", "tol": 1e-12}
        settings |= {"constraints": {"type": "ineq", "fun": room}, "options": {"maxiter": 500}}
        found = [optimize.minimize(loss, np.log(share * self.scale), **settings) for share in (0.25, 0.5, 1.0)]
        return self.figures(np.exp(min((each for each in found if room(each.x) > -1e-7), key=lambda each: each.fun).x))

    def model(self) -> dict:
        """Return the problem as a model file would hold it. At present, each unit is replaced at its Weibull scale."""
        components = {
            f"unit_{i}": {
                "life": {"distribution": "weibull", "shape": self.shape[i].item(), "scale": self.scale[i].item()},
                "corrective": {"cost": self.failure_cost[i].item(), "duration": _lasting(self.repair_time[i])},
                "preventive": {
                    "at_age": f"$age_{i}",
                    "cost": self.preventive_cost[i].item(),
                    "duration": _lasting(self.preventive_time[i]),
                },
            }
            for i in range(len(self.shape))
        }
        ages = {f"age_{i}": scale for i, scale in enumerate(self.scale.tolist())}
        goal = {"minimize": "cost_rate"} | {name: {"low": LOW, "high": HIGH} for name in ages}
        if self.least_availability:
            goal["subject_to"] = {"availability": {"at_least": self.least_availability}}
        structure = {"series": [{"parallel": [f"unit_{i}" for i in block]} for block in self.blocks]}
        system = {"structure": structure, "downtime_cost_rate": self.downtime_cost}
        return {"parameters": ages, "components": components, "system": system, "optimize": goal}


def random_problem(kind: str, size: int, seed: int) -> Problem:
    """Draw a problem. Downtime is about half of a coupled one's cost, and a limit lies halfway to the best possible."""
    random = np.random.default_rng([KINDS.index(kind), size, seed])

    def between(low: float, high: float) -> np.ndarray:
        return np.exp(random.uniform(np.log(low), np.log(high), size))

    shape, scale, failure_cost = between(1.6, 4), between(400, 3000), between(10, 50)
    repair_time = scale * {"independent": 0, "coupled": between(0.03, 0.15), "limited": between(0.003, 0.03)}[kind]
    units = (
        kind,
        shape,
        scale,
        failure_cost,
        failure_cost * between(0.03, 0.4),
        repair_time,
        repair_time * between(0.03, 0.4),
    )
    cost, availability = Problem(*units).best()
    if kind == "coupled":
        return Problem(*units, downtime_cost=cost / (1 - availability))
    if kind == "limited":
        return Problem(*units, least_availability=(availability + Problem(*units).best(most_available=True)[1]) / 2)
    return Problem(*units)


def _lasting(mean: float) -> dict | float:
    return {"distribution": "gamma", "mean": float(mean), "sd": float(mean) / 2} if mean else 0.0
