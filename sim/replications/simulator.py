"""A model made ready to run: the one object that workers, estimators and searches deal with."""

import dataclasses
import hashlib
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from analytic.distributions import Floats
from analytic.errors import InputError
from sim.core.contingencies import Lookout
from sim.core.ledger import FIXED_WORDS, TRACE_COLUMNS
from sim.core.measures import Measure
from sim.core.mechanics import Mechanics
from sim.core.setup import Run, Setup
from sim.core.streams import replication_keys
from sim.core.world import FINISHED, OUT_OF_STEPS, OUTCOME, RAN_DRY, STALLED, TIME, World
from sim.engines import reference
from sim.engines.compiled.image import Image
from sim.model.spec import Spec

if TYPE_CHECKING:
    import pandas as pd
    from scipy.sparse import csr_array

Engine = Literal["simpy", "compiled"]

MAX_TRACE_ROWS = 5_000_000
_FIRST_TRACE_ROOM = 20_000
_PYTHON_SLOWNESS = 30


@dataclass(frozen=True)
class Simulator:
    """A model, the mechanics of its kind, and the length of one replication."""

    model: Any
    mechanics: Mechanics
    run: Run

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), tuple(getattr(self, each.name) for each in dataclasses.fields(self))  # and not its world

    @property
    def measures(self) -> list[Measure]:
        """Everything that a replication measures."""
        return self._built[1].measures

    @property
    def world(self) -> World:
        """The world as it is built, to look at."""
        return self._built[0]

    @property
    def lookout(self) -> Lookout | None:
        """What can happen in the model, though a run may hardly see it."""
        return self._built[1].lookout

    @property
    def needs_python(self) -> bool:
        """Whether the model has a policy or distribution that only the SimPy engine can call."""
        return self._built[1].needs_python

    @property
    def effort(self) -> float:
        """About how much work one replication is, in steps, its setting up included."""
        return max(self.run.steps + 2 * len(self._built[0].timers) + 10, self.bulk / 2)

    @property
    def slowness(self) -> int:
        """About how many compiled steps take as long as one of its own."""
        return _PYTHON_SLOWNESS if self.needs_python else 1

    @property
    def bulk(self) -> int:
        """The size of the world, in parts that each take about a step to build."""
        return len(self._built[0].streams) + len(self.measures)

    @cached_property
    def fingerprint(self) -> str:
        """A hash of all that decides the results, apart from the seed."""
        run = self.run
        model = self.model.describe() if isinstance(self.model, Spec) else repr(self.model)
        names = [measure.name for measure in self.measures if measure.period is None]
        decisive = (model, run.horizon, run.cycles, run.warm_up, run.length, names, *filter(None, [run.tuning]))
        return hashlib.blake2b(repr(decisive).encode(), digest_size=12).hexdigest()

    def swings(self, count: int) -> Floats | None:
        """Return how far one more replication might move each numerator, if the spread of so many cannot tell."""
        return None

    def histories(self, totals: Floats) -> tuple[Floats, Floats] | None:
        """Return the terms of each replication as it happened, if `ratio_terms` gives others."""
        return None

    def with_run(self, **changes: Any) -> "Simulator":
        """Return the simulator with some fields of its run changed."""
        return dataclasses.replace(self, run=dataclasses.replace(self.run, **changes))

    def compile(self) -> None:
        """Get the compiled engine ready, so that the first replication need not."""
        from sim.engines.compiled import kernel

        kernel.prepare(self.mechanics, self._image.world_type)
        _ = self._weights

    def replicate(self, seed: int, first: int, count: int, engine: Engine) -> Floats:
        """Run replications `first` onwards, and return a row of totals for each."""
        keys = replication_keys(seed, first, count)
        if engine == "compiled":
            from sim.engines.compiled import kernel

            totals, _ = kernel.replicate(self._image, self.mechanics, keys)
        else:
            totals, _ = reference.replicate(self._build()[0], self.mechanics, keys)
        timeless_cycles = (totals[:, OUTCOME] == FINISHED) & (totals[:, TIME] == 0) & (self.run.cycles > 0)
        stalled = totals[(totals[:, OUTCOME] == STALLED) | timeless_cycles]
        if len(stalled):
            raise InputError(
                f"events loop for ever in zero time, {stalled[0, TIME]:g} into a run. "
                "Look for work that leaves its own cause in place, or a limit that a new unit has already reached."
            )
        return totals

    def require_finished(self, totals: Floats) -> None:
        """Refuse runs to a set time that their events overwhelmed, and runs of cycles that came to rest."""
        at_rest = totals[totals[:, OUTCOME] == RAN_DRY]
        if len(at_rest) and self.run.cycles:
            raise InputError(
                f"the model has no long run: it can come to rest for good, as it did at time {at_rest[0, TIME]:g}. "
                "Give a horizon."
            )
        unfinished = totals[totals[:, OUTCOME] == OUT_OF_STEPS]
        if len(unfinished) and not self.run.cycles:
            raise InputError(
                f"one replication took over {self.run.step_limit:,} events to reach time {unfinished[0, TIME]:g}: "
                "events come ever faster. Shorten the horizon, or add work that renews the units."
            )

    def ratio_terms(self, totals: Floats, chosen: list[int] | None = None) -> tuple[Floats, Floats]:
        """Return the numerator and denominator of each measure, or those chosen, with a row for each replication."""
        columns = np.vstack([totals.T, np.ones(len(totals))])
        above, below = ((weights @ columns)[slice(None) if chosen is None else chosen] for weights in self._weights)
        return np.ascontiguousarray(above.T), np.ascontiguousarray(below.T)

    def trace(self, seed: int, replication: int = 0, engine: Engine = "simpy") -> "pd.DataFrame":
        """Return every event of one replication, in order."""
        return self.trace_of(replication_keys(seed, replication, 1)[0], engine)

    def trace_of(self, key: int, engine: Engine = "simpy") -> "pd.DataFrame":
        """Return the trace of the replication whose streams have this key."""
        import pandas as pd

        room = _FIRST_TRACE_ROOM
        while True:
            world, setup = self._build(room)
            wanted, *cells = self._run_traced(world, key, engine)
            if wanted <= room:
                break
            if wanted > MAX_TRACE_ROWS:
                raise InputError(f"the trace has {wanted:,} rows; the limit is {MAX_TRACE_ROWS:,}. Shorten the run.")
            room = int(wanted)
        time, subject, event, detail, value, cost = np.reshape(cells, (room, len(TRACE_COLUMNS)))[: int(wanted)].T
        words = FIXED_WORDS | dict(enumerate(setup.words))
        subjects = [setup.subjects[int(number)] for number in subject]
        return pd.DataFrame(
            {
                "time": time,
                "subject": [name for name, _ in subjects],
                "copy": pd.array([copy for _, copy in subjects], dtype="Int64"),
                "event": [words[int(number)] for number in event],
                "detail": [words[int(number)] for number in detail],
                "value": value,
                "cost": cost,
            }
        )

    def _run_traced(self, world: World, key: int, engine: Engine) -> list[float]:
        if engine == "simpy":
            return reference.replicate(world, self.mechanics, [key])[1]
        from sim.engines.compiled import kernel

        return kernel.replicate(Image(world), self.mechanics, [key])[1]

    def _build(self, trace_room: int = 0) -> tuple[World, Setup]:
        setup = Setup(self.run, trace_room)
        return self.mechanics.build(self.model, setup), setup

    @cached_property
    def _built(self) -> tuple[World, Setup]:
        """A world that is never run, and so can be shared between threads."""
        return self._build()

    @cached_property
    def _image(self) -> Image:
        return Image(self._built[0])

    @cached_property
    def _weights(self) -> "tuple[csr_array, csr_array]":
        ones = len(self._built[0].totals)  # a last column, for measures that are means over replications
        above = [measure.numerator for measure in self.measures]
        below = [measure.denominator or {ones: 1.0} for measure in self.measures]
        return _matrix(above, ones + 1), _matrix(below, ones + 1)


def _matrix(rows: list[Any], width: int) -> "csr_array":
    from scipy.sparse import csr_array

    values = np.array([weight for row in rows for weight in row.values()], dtype=float)
    columns = np.array([slot for row in rows for slot in row], dtype=np.intp)
    return csr_array((values, columns, np.cumsum([0, *map(len, rows)])), shape=(len(rows), width))
