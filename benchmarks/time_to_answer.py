"""The CPU time to know the yardstick's unavailability, beside RePyability at its best. It takes under a minute."""

import time
from collections.abc import Callable

import yardstick

import cbmlab
from analytic.courses import renewals

ROUNDS = 3
RIGHT = 1.470527e-4  # with no limit on repairers


def solved() -> float:
    """Return the unavailability, with all else that `solve` gives, and nothing remembered from the last round."""
    renewals._solved.cache_clear()
    return cbmlab.solve(yardstick.cbmlab_model()).measures["unavailability"].value


def solved_by_repyability() -> float:
    return float(yardstick.repyability_diagram().mission_unavailability(yardstick.HORIZON))


def race(title: str, contestants: dict[str, Callable[[], float]], right: float) -> None:
    """Print each contestant's answer and its best time, in rounds that alternate after one that warms up."""
    values = {name: run() for name, run in contestants.items()}
    seconds = dict.fromkeys(contestants, float("inf"))
    for _ in range(ROUNDS):
        for name, run in contestants.items():
            began = time.process_time()
            run()
            seconds[name] = min(seconds[name], time.process_time() - began)
    print(title)
    for name, value in values.items():
        ratio = seconds[name] / seconds["cbmlab"]
        print(f"  {name:12} {value:.7e}  off by {abs(value / right - 1):.0e}  {seconds[name]:6.3f} s  {ratio:5.1f} x")


def main() -> None:
    peer = {"RePyability": solved_by_repyability} if yardstick.repyability_diagram() is not None else {}
    race("No limit on repairers: exact", {"cbmlab": solved, **peer}, RIGHT)


if __name__ == "__main__":
    main()
