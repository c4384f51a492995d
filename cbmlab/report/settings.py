"""What a report was asked for, and how much simulation each of its parts may spend."""

import shlex
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from cbmlab.tasks.worker_setup import WorkerOptions
from sim.model.spec import show
from sim.replications.simulator import Simulator


@dataclass(frozen=True)
class Settings:
    """The arguments of `report`."""

    parameters: Mapping[str, Any]
    hold: tuple[str, ...]
    horizon: float | None
    seed: int
    replications: int | None
    precision: float | None
    workers: WorkerOptions

    def workers_of(self, part: str) -> WorkerOptions:
        """Return where and how one part runs. A checkpoint serves one model, so each part has a folder of its own."""
        folder = self.workers.checkpoint
        return replace(self.workers, checkpoint=None if folder is None else Path(folder) / part)

    def in_full(self, part: str) -> dict[str, Any]:
        """Return the arguments for a part that gets all the effort that was asked for."""
        effort = {"replications": self.replications, "precision": self.precision}
        return {"horizon": self.horizon, "seed": self.seed, **effort, **vars(self.workers_of(part))}

    def affordable(self, simulator: Simulator, steps: float, policies: int = 1) -> int:
        """Return how many replications some steps buy, but no more for each policy than were asked for."""
        count = min(int(steps / simulator.slowness / simulator.effort), policies * (self.replications or 20_000))
        return max(count, 2)

    def command(self, source: str) -> str:
        """Return the command that gives the same figures. Where the work ran makes no difference to them."""
        words = ["cbmlab", "report", source]
        for name, value in self.parameters.items():
            words += ["--set", f"{name}={show(value) if isinstance(value, bool) else value}"]
        for name in self.hold:
            words += ["--hold", name]
        for name in ("horizon", "seed", "replications", "precision"):
            if getattr(self, name) is not None:
                words += [f"--{name}", str(getattr(self, name)).removesuffix(".0")]
        return shlex.join([*words, "-o", "report.html"])
