"""What a register of 2,000 rows costs beside one of 200, in seconds of processor time on one core."""

import math
import sys
import tempfile
import time
import tomllib
from collections.abc import Callable
from pathlib import Path

from scipy import optimize

import cbmlab
from cbmlab.bundled.data.make_register import register
from cbmlab.files.catalogue import example_path

ROUNDS = 2
REPLICATIONS = 200
CANDIDATES = 20


def plant(copies: int, path: Path) -> dict:
    """Return process-plant with a register, crews and stocks that are so many times as large."""
    table = register(copies)
    if path.suffix == ".csv":
        table.to_csv(path, index=False)
    else:
        table.to_excel(path, index=False)
    model = tomllib.loads(example_path("process-plant").read_text(encoding="utf-8")) | {"register": str(path)}
    model["parameters"] = {name: size * copies for name, size in model["parameters"].items()}
    for stock in model["spares"].values():
        stock["order_up_to"] *= copies
    return model


def ample(model: dict) -> dict:
    """Return a model without what its assets share, so that each can be solved alone."""

    def alone(table: object) -> object:
        if not isinstance(table, dict):
            return table
        return {key: alone(item) for key, item in table.items() if key not in shared}

    shared = ("crew", "crews", "spare", "spares", "shutdown", "shutdowns", "horizon", "parameters")
    return alone(model) | {"register": {"file": model["register"], "ignore": "Installed"}}


def seconds(job: Callable[[], object]) -> float:
    times = []
    for _ in range(ROUNDS):
        began = time.process_time()
        job()
        times.append(time.process_time() - began)
    return min(times)


def costs(copies: int, folder: Path) -> dict[str, float]:
    model, in_excel = plant(copies, folder / "assets.csv"), plant(copies, folder / "assets.xlsx")
    study, alone, fresh = cbmlab.load(model), cbmlab.load(ample(model)), iter(range(1000, 10**6))

    def candidates(name: str) -> float:
        return (
            seconds(lambda: [study.with_parameters({name: next(fresh)}).model for _ in range(CANDIDATES)]) / CANDIDATES
        )

    def simulate(**options: object) -> float:
        return seconds(lambda: cbmlab.simulate(study, replications=REPLICATIONS, engine="compiled", jobs=1, **options))

    return {
        "load CSV": seconds(lambda: cbmlab.load(model)),
        "load Excel": seconds(lambda: cbmlab.load(in_excel)),
        "build with one interval changed": candidates("interval.P-101/A"),
        "build with every interval changed": candidates("interval"),
        f"simulate ten years {REPLICATIONS} times": simulate(),
        "solve the long run, crews ample": seconds(lambda: cbmlab.solve(alone)),
        "advise": seconds(lambda: cbmlab.advise(study)),
    }


def least_cost_alone(study: cbmlab.Study, name: str) -> float:
    """Return the least exact cost rate of one decision's tag."""
    tag, allowed = name.removeprefix("interval."), study.goal.decisions[name]

    def cost(log_interval: float) -> float:
        component = study.with_parameters({name: math.exp(log_interval)}).model.components[tag]
        return cbmlab.solve(cbmlab.Model(components={"unit": component})).measures["cost_rate"].value

    ends = math.log(allowed.low), math.log(allowed.high)
    return optimize.minimize_scalar(cost, bounds=ends, method="bounded", options={"xatol": 1e-3}).fun


def search(model: dict) -> None:
    """Choose an interval for each tag: as the plant is, and with ample crews, where the best is known."""
    cbmlab.simulate(model, replications=2, engine="compiled")  # so that compiling is not timed
    study = cbmlab.load(ample(model))
    best = sum(least_cost_alone(study, name) for name in study.goal.decisions)
    for label, each in (("crews ample, the long run", study), ("as it is, ten years", model)):
        began = time.process_time()
        found = cbmlab.optimize(each)
        line = f"{label}: {found.seconds:.0f} s, {time.process_time() - began:.0f} s of CPU"
        line += f"; saves {found.saving.value / found.present_measures['cost_rate'].value:.1%}"
        line += f"; possible gain {found.possible_gain or math.nan:.2%}"
        if each is study:
            cost = cbmlab.solve(study, parameters=found.decision).measures["cost_rate"].value
            line += f"; {cost / best - 1:.2%} above the exact best"
        print(line, flush=True)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        if "--search" in sys.argv:
            search(plant(1, Path(folder) / "assets.csv"))
            return
        small, large = costs(1, Path(folder)), costs(10, Path(folder))
    print(f"{'':36}{'200 rows':>10}{'2,000 rows':>12}{'ratio':>7}")
    for job, time_taken in small.items():
        print(f"{job:36}{time_taken:10.3g}{large[job]:12.3g}{large[job] / time_taken:7.1f}")


if __name__ == "__main__":
    main()
