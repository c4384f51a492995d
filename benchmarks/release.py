"""This version against the release, which is unpacked from git. Rounds alternate, and the least CPU time counts.

    python benchmarks/release.py                    # about five minutes
    python benchmarks/release.py events --rounds 5

The exit status is 1 if `optimize` or `report` takes over a third of the release's time or finds a worse policy, or if
an event has become slower.
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
import time
from pathlib import Path
from typing import Any

import yardstick
from engines import variants

import cbmlab

RELEASE = "f7b4704"
PARTS = ("events", "optimize", "report")
ROOT = Path(__file__).resolve().parents[1]
NEGLIGIBLE = 0.002  # of the cost, between two policies


def timed(task: Any, *arguments: Any, **keywords: Any) -> tuple[Any, dict[str, float]]:
    """Return a task's result, and the time that it took."""
    cpu, wall = time.process_time(), time.perf_counter()
    result = task(*arguments, **keywords)
    return result, {"cpu": time.process_time() - cpu, "wall": time.perf_counter() - wall}


def measure(part: str, jobs: int | None) -> dict[str, dict[str, Any]]:
    """Time one part with whichever version this process has imported."""
    found = {"start": timed(cbmlab.simulate, "pump", engine="compiled", replications=2, jobs=1)[1]}
    if part in ("optimize", "report"):
        result, times = timed(getattr(cbmlab, part), "wind-farm", jobs=jobs)
        found[f"{part} wind-farm"] = times | {"decision": dict(result.decision)}
    if part == "events":
        cases = {
            "yardstick": (yardstick.cbmlab_model(), 20_000),
            "yardstick with a crew": (variants()["a crew"], 5000),
            "shock-erosion, long run": ("shock-erosion", 1500),
            "pump, long run": ("pump", 5000),
            "wind-farm": ("wind-farm", 100),
        }
        for name, (model, count) in cases.items():
            result, times = timed(cbmlab.simulate, model, engine="compiled", replications=count, jobs=1)
            found[f"1e7 events, {name}"] = {clock: 1e7 * each / result.events for clock, each in times.items()}
    return found


def in_version(source: Path, cache: Path, part: str, jobs: int | None) -> dict[str, dict[str, Any]]:
    """Measure a part in a new process."""
    command = [sys.executable, __file__, "--measure", part, *(["--jobs", str(jobs)] if jobs else [])]
    settings = os.environ | {"PYTHONPATH": str(source), "CBMLAB_CACHE": str(cache)}
    return json.loads(subprocess.run(command, env=settings, stdout=subprocess.PIPE, check=True).stdout)


def show(name: str, old: list[dict[str, Any]], new: list[dict[str, Any]]) -> float:
    """Print a row, and return the share of the release's CPU time."""
    (before, after), walls = ([min(each[clock] for each in runs) for runs in (old, new)] for clock in ("cpu", "wall"))
    print(f"{name:<38}{before:>9.2f}{after:>9.2f}{after / before:>8.2f}{walls[1] / walls[0]:>9.2f}", flush=True)
    return after / before


def is_as_good(old: dict[str, float], new: dict[str, float]) -> bool:
    """Run both winners on the same luck, which neither search has seen."""
    before, after = (
        cbmlab.simulate("wind-farm", parameters=each, seed=1000, replications=1000).measures["cost_rate"].value
        for each in (old, new)
    )
    print(f"  {new} costs {after / before - 1:+.2%} against {old}")
    return after <= before * (1 + NEGLIGIBLE)


def main() -> int:
    """Run the parts asked for."""
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("parts", nargs="*", default=PARTS, help=", ".join(PARTS))
    parser.add_argument("--rounds", type=int, default=2)
    parser.add_argument("--jobs", type=int)
    parser.add_argument("--measure", help=argparse.SUPPRESS)
    given = parser.parse_args()
    if given.measure:
        print(json.dumps(measure(given.measure, given.jobs)))
        return 0
    if not set(given.parts) <= set(PARTS):
        parser.error(f"the parts are {', '.join(PARTS)}")
    met = []
    with tempfile.TemporaryDirectory() as folder:
        archive = subprocess.run(["git", "archive", RELEASE], cwd=ROOT, stdout=subprocess.PIPE, check=True).stdout
        with tarfile.open(fileobj=io.BytesIO(archive)) as files:
            files.extractall(Path(folder, "release"), filter="data")
        versions = [(Path(folder, "release"), Path(folder, "old")), (ROOT, Path(folder, "new"))]
        print(f"{'seconds of CPU':<38}{'release':>9}{'now':>9}{'share':>8}{'of wall':>9}")
        for title in ("first compilation", "a later start"):
            show(title, *([in_version(*version, "start", 1)["start"]] for version in versions))
        for part in given.parts:
            rounds = [[in_version(*each, part, given.jobs) for each in versions] for _ in range(given.rounds)]
            for name in (name for name in rounds[0][0] if name != "start"):
                old, new = ([each[side][name] for each in rounds] for side in (0, 1))
                met.append(show(name, old, new) <= (1.0 if part == "events" else 1 / 3))
                if part == "optimize":
                    met.append(is_as_good(old[0]["decision"], new[0]["decision"]))
    return 0 if all(met) else 1


if __name__ == "__main__":
    sys.exit(main())
