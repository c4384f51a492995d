"""`auto` takes the engine that should finish first, and SimPy where the other does not work."""

import errno
import subprocess
import sys
from collections import defaultdict
from pathlib import Path

import numpy as np
import pytest
from command_line import run, run_json

import cbmlab
from sim.engines.compiled import cache
from sim.plant.mechanics import PLANT
from sim.replications import engine_choice
from sim.replications.engine_choice import STEP_SECONDS, EngineChoice
from sim.replications.run_plans import simulator_for
from sim.replications.simulator import Simulator

COMPILING_SECONDS = PLANT.compiling_seconds


@pytest.fixture
def new_process(monkeypatch, tmp_path):
    """Forget what this process has compiled and run, now and at each call, with an empty cache."""
    monkeypatch.setenv("CBMLAB_CACHE", str(tmp_path / "cache"))

    def forget():
        monkeypatch.setattr(cache, "loaded", set())
        monkeypatch.setattr(cache, "unsaved", {})
        monkeypatch.setattr(engine_choice, "_seconds_on_simpy", defaultdict(float))
        monkeypatch.setattr(engine_choice, "_failures", {})

    forget()
    return forget


@pytest.fixture
def job(monkeypatch, new_process):
    """Return the engine and notes for a job of so many seconds on SimPy. Nothing is really compiled or run."""
    simulator = simulator_for(cbmlab.load("age-replacement").model, 100)
    monkeypatch.setattr(Simulator, "compile", lambda self: cache.write(self.mechanics, b"code"))
    monkeypatch.setattr(engine_choice, "_pace_on_simpy", lambda _: STEP_SECONDS["simpy"])

    def choose(seconds):
        choice, effort = EngineChoice("auto"), np.float64(seconds) / STEP_SECONDS["simpy"]
        engine = choice.choose(simulator, effort, jobs=1)
        choice.count(effort)
        choice.close()
        return engine, *choice.notes

    return choose


def test_only_a_job_that_outlasts_compiling_waits_for_it(job, new_process):
    assert job(0.4 * COMPILING_SECONDS) == ("simpy",)
    assert job(1.1 * COMPILING_SECONDS) == ("compiled",)
    new_process()
    assert [job(0.1), job(1.0)] == [("simpy",), ("compiled",)]


def test_commands_that_each_are_too_short_for_compiling_do_not_stay_on_simpy_for_ever(job, new_process):
    engines = []
    for seconds in [0.4 * COMPILING_SECONDS] * 2 + [0.1, 0.4 * COMPILING_SECONDS]:
        new_process()
        engines += job(seconds)
    assert engines == ["simpy", "simpy", "simpy", "compiled"]


def test_a_model_whose_steps_are_slow_is_compiled_sooner(new_process, monkeypatch):
    simulator = simulator_for(cbmlab.load("pump").model)
    monkeypatch.setattr(Simulator, "compile", lambda _: None)
    for pilot_seconds, engine in ((0.015, "simpy"), (0.15, "compiled")):  # for 3,000 steps: 5 and 50 s for the job
        monkeypatch.setattr(engine_choice.time, "thread_time", iter([0.0, pilot_seconds]).__next__)
        assert EngineChoice("auto").choose(simulator, 1e6, jobs=1) == engine


def test_many_tiny_jobs_in_one_process_come_to_compile(job):
    engines = [job(COMPILING_SECONDS / 49.5)[0] for _ in range(50)]
    assert engines == ["simpy"] * 49 + ["compiled"]


@pytest.mark.parametrize("fault", ["no folder", "full disk"])
def test_a_cache_that_cannot_be_written_gives_a_note(job, tmp_path, monkeypatch, fault):
    def refuse(*_):
        raise OSError(errno.ENOSPC, "No space left on device")

    if fault == "no folder":
        (tmp_path / "cache").touch()
        engine, note = job(2.0)
        assert engine == "simpy"
        assert "so SimPy ran instead. Set CBMLAB_CACHE" in note
    else:
        monkeypatch.setattr(Path, "write_bytes", refuse)
    engine, note = job(2 * COMPILING_SECONDS)
    assert engine == "compiled"
    assert "each run compiles it afresh. Set CBMLAB_CACHE" in note


@pytest.mark.parametrize(
    "command",
    [
        ("simulate", "age-replacement"),
        ("validate", "age-replacement"),
        ("sweep", "age-replacement", "--over", "shape=2,3", "--by", "simulation"),
        ("compare", "age-replacement", "--variant", "shape=3"),
    ],
    ids=lambda command: command[0],
)
def test_auto_falls_back_with_a_note_if_numba_cannot_compile(new_process, monkeypatch, command):
    def fail(_):
        raise RuntimeError("LLVM will not\nhave it")

    monkeypatch.setattr(Simulator, "compile", fail)
    monkeypatch.setattr(engine_choice, "LOADING_SECONDS", 0.0)
    monkeypatch.setattr(engine_choice, "_is_quick_to_try", lambda _: True)
    status, result = run_json(*command, "--replications", 5, "--jobs", 1)
    assert status == 0
    assert sum("SimPy ran in place" in note and "LLVM will not have it" in note for note in result["notes"]) == 1
    status, _, complaint = run(*command, "--engine", "compiled")
    assert (status, complaint.count("\n")) == (3, 1)
    assert "use the engine auto or simpy" in complaint


def test_without_numba_everything_imports_and_auto_says_why_it_is_slow():
    script = """
import sys
sys.modules["numba"] = sys.modules["llvmlite"] = None
import cbmlab, cbmlab.cli
from sim.replications import engine_choice
for name in cbmlab.__all__:
    getattr(cbmlab, name)
engine_choice.LOADING_SECONDS = 0.0
result = cbmlab.simulate("age-replacement", replications=5)
print(result.method, result.notes[-1])
"""
    said = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout
    assert said.startswith("simpy SimPy ran in place of the compiled engine, since numba is not installed.")
