"""The CPU time to know the yardstick's unavailability, beside RePyability at its best. It takes under a minute."""

import time
from collections.abc import Callable

import yardstick

import cbmlab
from analytic.courses import renewals
from cbmlab.exact.measures import exact_measures

ROUNDS = 5
RIGHT = 1.470527e-4  # with no limit on repairers


def solved() -> float:
    """Return the unavailability, with all else that `solve` gives, and nothing remembered from the last round."""
    renewals._solved.cache_clear()
    return cbmlab.solve(yardstick.cbmlab_model()).measures["unavailability"].value


def solved_by_repyability() -> float:
    return float(yardstick.repyability_diagram().mission_unavailability(yardstick.HORIZON))


def measured() -> float:
    """Return the unavailability as a search or a sweep gets it: with all measures, but no ranking or curves."""
    renewals._solved.cache_clear()
    return exact_measures(cbmlab.load(yardstick.cbmlab_model()).model)["unavailability"].value


def race(title: str, contestants: dict[str, Callable[[], float]], right: float) -> None:
    """Print each contestant's answer, the time of its first call, and its best in rounds that alternate."""
    values, seconds = {}, {name: list[float]() for name in contestants}
    for _ in range(1 + ROUNDS):
        for name, run in contestants.items():
            began = time.process_time()
            values[name] = run()
            seconds[name].append(time.process_time() - began)
    print(title)
    for name, value in values.items():
        times = f"first call {seconds[name][0]:.3f} s, best {min(seconds[name]):.3f} s"
        print(f"  {name:22} {value:.7e}, off by {abs(value / right - 1):.0e}; {times}")


def main() -> None:
    peer = {"RePyability": solved_by_repyability} if yardstick.repyability_diagram() is not None else {}
    race("No limit on repairers: exact", {"cbmlab, solve": solved, "cbmlab, the measures": measured, **peer}, RIGHT)


if __name__ == "__main__":
    main()
