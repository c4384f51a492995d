"""A run that loses its workers says so in a line, and no work outlives whoever wanted it."""

import _thread
import contextlib
import os
import signal
import subprocess
import sys
import threading
import time
from pathlib import Path

import pytest
from command_line import run

import cbmlab
from sim.replications import cluster, engine_choice, workers
from sim.replications.simulator import Simulator

distributed = pytest.importorskip("distributed")
psutil = pytest.importorskip("psutil")  # which comes with it

JOB = {"model": "age-replacement", "replications": 6, "engine": "simpy"}
ARGUMENTS = "simulate", "age-replacement", "--replications", 6, "--engine", "simpy"


def script(folder, text, **options):
    (folder / "script.py").write_text(text)
    environment = os.environ | {"PYTHONPATH": str(Path(cbmlab.__file__).parents[1])}
    return subprocess.Popen([sys.executable, folder / "script.py"], env=environment, text=True, **options)


def test_a_killed_worker_gives_one_line_and_status_3(tmp_path, monkeypatch):
    monkeypatch.setattr(workers, "_run_piece", lambda *_: os._exit(9))
    status, _, complaint = run(*ARGUMENTS, "--jobs", 2, "--checkpoint", tmp_path)
    assert (status, complaint.count("\n")) == (3, 1)
    assert complaint.startswith("a worker process was killed")
    assert f"resume from {tmp_path}" in complaint


def test_running_out_of_memory_gives_status_3(monkeypatch):
    monkeypatch.setattr(workers, "_run_piece", lambda *_: bytearray(2**62))
    status, _, complaint = run(*ARGUMENTS, "--jobs", 1)
    assert (status, complaint.count("\n"), "memory ran out" in complaint) == (3, 1, True)


def test_workers_end_with_a_parent_that_is_killed(tmp_path):
    text = """
import operator, time
from sim.replications.pools import in_processes
list(in_processes([lambda: print("busy", flush=True) or time.sleep(600)], 2, operator.call))
"""
    with script(tmp_path, text, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as parent:
        assert parent.stdout.readline() == "busy\n"
        children = psutil.Process(parent.pid).children(recursive=True)
        parent.kill()
        reader = threading.Thread(target=parent.stdout.read, daemon=True)  # until none holds the pipe open
        reader.start()
        reader.join(60)
        outlived = reader.is_alive()
        for child in children if outlived else ():
            child.kill()
    assert len(children) >= 2
    assert not outlived


@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_stops_a_long_compiled_replication(monkeypatch, jobs):
    replicate, interrupted = Simulator.replicate, []

    def interrupt():
        interrupted.append(time.process_time())
        _thread.interrupt_main()

    def with_ctrl_c(simulator, seed, first, count, engine):
        if engine == "compiled" and first == 0:
            threading.Timer(0.1, interrupt).start()
        return replicate(simulator, seed, first, count, engine)

    monkeypatch.setattr(Simulator, "replicate", with_ctrl_c)
    threads, usual = threading.active_count(), signal.signal(signal.SIGINT, signal.default_int_handler)
    try:
        with pytest.raises(KeyboardInterrupt):  # each would take most of a minute
            cbmlab.simulate("age-replacement", horizon=2e11, replications=2, engine="compiled", jobs=jobs)
    finally:
        signal.signal(signal.SIGINT, usual)
    assert time.process_time() - interrupted[0] < 3
    assert threading.active_count() <= threads + 1  # the timer's may linger


def test_an_oversized_trace_is_refused_before_the_run(monkeypatch):
    monkeypatch.setattr(workers.Workers, "expect", None)
    with pytest.raises(cbmlab.InputError, match="the trace would have about"):
        cbmlab.simulate("age-replacement", horizon=1e11, trace=True)


def test_a_trace_just_over_the_limit_is_refused_before_the_run_too(monkeypatch):
    monkeypatch.setattr("sim.replications.simulator.MAX_TRACE_ROWS", 25_000)
    monkeypatch.setattr(workers, "_run_piece", None)
    with pytest.raises(cbmlab.InputError, match="the trace has"):
        cbmlab.simulate("age-replacement", horizon=1e7, trace=True, engine="compiled")


def test_a_script_without_a_main_guard_can_use_dask(tmp_path):
    text = f"import cbmlab\nprint(cbmlab.simulate(**{JOB}, backend='dask', jobs=1).measures['cost_rate'])"
    child = script(tmp_path, text, stdout=subprocess.PIPE, stderr=subprocess.PIPE)
    assert child.communicate(timeout=300) == (f"{cbmlab.simulate(**JOB, jobs=1).measures['cost_rate']}\n", "")


@pytest.mark.skipif(sys.platform == "win32", reason="it signals a process group, as a terminal does")
@pytest.mark.parametrize("backend", ["local", "dask"])
def test_ctrl_c_while_workers_start_ends_them_all_without_a_word(tmp_path, backend):
    arguments = ["cbmlab", *map(str, ARGUMENTS), "--replications", "10000000", "--jobs", "2", "--backend", backend]
    text = f"""
import signal, sys
from cbmlab.cli import main
signal.signal(signal.SIGINT, signal.default_int_handler)
sys.argv = {arguments}
main()
"""

    def has_a_worker():
        with contextlib.suppress(psutil.Error):
            return any("popen_loky" in " ".join(each.cmdline()) for each in psutil.Process(child.pid).children())

    with script(tmp_path, text, stdout=subprocess.PIPE, stderr=subprocess.PIPE, start_new_session=True) as child:
        try:
            while child.poll() is None and not has_a_worker():
                time.sleep(0.02)
            time.sleep(0.1)  # into its imports
            os.killpg(child.pid, signal.SIGINT)
            assert (*child.communicate(timeout=120), child.returncode) == ("", "", 130)  # none holds the pipes open
        finally:
            with contextlib.suppress(ProcessLookupError):
                os.killpg(child.pid, signal.SIGKILL)


@pytest.fixture
def dask(monkeypatch):
    """A cluster in this process, of one worker with one thread, and little patience with it."""
    monkeypatch.setattr(cluster, "_PATIENCE_SECONDS", 2.0)
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "scheduler_kwargs": {"dashboard": False}}
    started = distributed.LocalCluster(
        n_workers=1, threads_per_worker=1, processes=False, protocol="tcp://", silence_logs=100, **local
    )
    yield started
    with contextlib.suppress(Exception):
        started.close(timeout=1)


def at_first_piece(monkeypatch, action):
    """Have the first piece of work wait while something happens to the cluster. Return the threads of all."""
    run_piece, threads = workers._run_piece, []

    def watched(batch, engine):
        threads.append(threading.current_thread())
        if len(threads) == 1:
            action()
        return run_piece(batch, engine)

    monkeypatch.setattr(workers, "_run_piece", watched)
    return threads


def close(server, **options):
    done = threading.Event()

    async def closing():
        await server.close(**options)
        done.set()

    server.loop.add_callback(closing)
    done.wait(10)


def test_a_cluster_of_one_thread_does_the_work_itself(dask, monkeypatch):
    expected = cbmlab.simulate(**JOB, jobs=1).measures
    hosts = []
    at_first_piece(monkeypatch, lambda: hosts.append(distributed.get_worker()))
    assert cbmlab.simulate(**JOB, scheduler=dask.scheduler_address).measures == expected
    assert hosts == [dask.workers[0]]


def test_the_work_of_a_lost_dask_worker_goes_to_another(dask, monkeypatch):
    expected = cbmlab.simulate(**JOB, jobs=1).measures
    threads = at_first_piece(monkeypatch, lambda: (dask.scale(2), close(distributed.get_worker(), executor_wait=False)))
    assert cbmlab.simulate(**JOB, scheduler=dask.scheduler_address).measures == expected
    assert len(set(threads)) == 2


@pytest.mark.parametrize(("lost", "said"), [("scheduler", "no longer answers"), ("worker", "has no workers")])
def test_a_lost_scheduler_or_last_worker_gives_one_line_and_status_3(dask, monkeypatch, tmp_path, lost, said):
    def lose():
        close(dask.scheduler) if lost == "scheduler" else close(dask.workers[0], executor_wait=False)

    at_first_piece(monkeypatch, lose)
    status, _, complaint = run(*ARGUMENTS, "--scheduler", dask.scheduler_address, "--checkpoint", tmp_path)
    assert (status, complaint.count("\n")) == (3, 1)
    assert said in complaint
    assert f"resume from {tmp_path}" in complaint


@pytest.mark.parametrize("joins_late", [False, True])
def test_a_dask_worker_with_another_cbmlab_is_refused(dask, monkeypatch, joins_late):
    def edition():
        """Differ from the client's on the worker or, if that joins late, only once it runs a task."""
        with contextlib.suppress(ValueError):
            return distributed.get_worker() and "other"
        return "this" if joins_late or threading.get_ident() == client else "other"

    client = threading.get_ident()
    monkeypatch.setattr(cluster, "edition", edition)
    monkeypatch.setattr(workers, "_run_piece", None)
    with pytest.raises(
        cbmlab.BrokenRunError, match="that joined the run" if joins_late else "tcp://127.0.0.1"
    ) as found:
        cbmlab.simulate(**JOB, scheduler=dask.scheduler_address)
    assert "has another cbmlab" in str(found.value)


def test_a_dask_worker_that_cannot_compile_runs_simpy_with_a_note(dask, monkeypatch):
    def fail(_):
        raise engine_choice.CompilerError("numba is not installed")

    expected = cbmlab.simulate(**JOB | {"engine": "compiled"}).measures["cost_rate"].value
    monkeypatch.setattr(workers, "compile_for", fail)
    result = cbmlab.simulate(**JOB | {"engine": "auto"}, scheduler=dask.scheduler_address)
    assert result.measures["cost_rate"].value == pytest.approx(expected)
    assert "since on a Dask worker numba is not installed" in result.notes[-1]
