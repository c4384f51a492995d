"""One seed gives one result, however and wherever the work is done."""

import dataclasses
import signal
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import cbmlab
from sim.core import streams
from sim.estimating.ratios import Tally
from sim.replications.run_plans import simulator_for
from sim.replications.workers import Batch, Workers

JOB = {"model": "pump", "replications": 24, "seed": 7}


def figures(result):
    return result.measures, result.events


@pytest.fixture(scope="module")
def on_one_job():
    return figures(cbmlab.simulate(**JOB, engine="simpy", jobs=1))


@pytest.mark.parametrize(("engine", "jobs"), [("simpy", 2), ("compiled", 1), ("compiled", 2)])
def test_jobs_and_engines_give_identical_results(on_one_job, engine, jobs):
    result = cbmlab.simulate(**JOB, engine=engine, jobs=jobs)
    assert result.method == engine
    assert figures(result) == on_one_job


def test_another_seed_gives_another_result(on_one_job):
    assert figures(cbmlab.simulate(**JOB | {"seed": 8}, engine="compiled")) != on_one_job


def test_how_the_work_is_cut_up_changes_no_digit():
    simulator, workers = simulator_for(cbmlab.load("engine").model, 500), Workers("compiled", 1)
    workers.expect(simulator, 1)

    def sums(*edges):
        tally = Tally(simulator.measures)
        for sample in workers.gather([Batch(simulator, 1, first, count) for first, count in edges]):
            tally.add(sample)
        return tally.state()["sums"]

    np.testing.assert_array_equal(sums((0, 400)), sums((0, 1), (1, 150), (151, 249)))


def test_the_generator_is_splitmix64():
    stream = streams.Stream(state=1234567, block=0)
    published = [6457827717110365317, 3203168211198807973, 9817491932198370423]
    assert [streams.uniform(stream) for _ in published] == [((word >> 12) + 0.5) / 2**52 for word in published]


def test_both_engines_walk_a_state_graph_alike():
    traces = [
        cbmlab.simulate("server-graph", replications=1, trace=True, engine=e).trace for e in ("simpy", "compiled")
    ]
    pd.testing.assert_frame_equal(*traces)
    assert set(traces[0].detail) >= {"healthy", "slow", "restarting"}


def command(*arguments, **options):
    return subprocess.Popen([sys.executable, "-m", "cbmlab", *map(str, arguments)], stdout=subprocess.PIPE, **options)


def test_a_killed_run_resumes_to_the_result_of_an_unbroken_one(tmp_path):
    process = command(
        "simulate", "pump", "--replications", 5000, "--engine", "simpy", "--jobs", 1, "--checkpoint", tmp_path
    )
    while not list(tmp_path.glob("tally*.npz")) and process.poll() is None:
        time.sleep(0.05)
    process.send_signal(signal.SIGKILL)
    process.communicate()
    with np.load(next(tmp_path.glob("tally*.npz"))) as saved:
        assert 0 < saved["counts"][0] < 5000
    resumed, unbroken = (cbmlab.simulate("pump", replications=5000, checkpoint=folder) for folder in (tmp_path, None))
    assert figures(resumed) == figures(unbroken)


@pytest.mark.parametrize("options", [{"replications": 30}, {"precision": 0.02}])
def test_finished_work_is_taken_from_the_checkpoint(tmp_path, monkeypatch, options):
    first = cbmlab.simulate("pump", checkpoint=tmp_path, engine="compiled", **options)
    monkeypatch.setattr("sim.replications.workers._run_piece", None)
    assert figures(cbmlab.simulate("pump", checkpoint=tmp_path, engine="compiled", **options)) == figures(first)


def test_a_checkpoint_that_is_ahead_of_the_cap_is_not_used(tmp_path):
    options = {"precision": 0.01, "checkpoint": tmp_path, "engine": "compiled"}
    assert cbmlab.simulate("pump", **options).replications > 40
    assert cbmlab.simulate("pump", replications=40, **options).replications == 40


def test_a_checkpoint_of_another_model_is_refused(tmp_path):
    cbmlab.simulate("pump", replications=2, checkpoint=tmp_path)
    with pytest.raises(cbmlab.InputError, match="checkpoint of another model"):
        cbmlab.simulate("pump", parameters={"interval_1": 100}, replications=2, checkpoint=tmp_path)


def test_a_checkpoint_keeps_out_of_a_folder_with_other_files(tmp_path):
    (tmp_path / "thesis.txt").touch()
    with pytest.raises(cbmlab.InputError, match="holds other files"):
        cbmlab.simulate("pump", replications=2, checkpoint=tmp_path)


def test_a_damaged_checkpoint_file_is_worked_out_again(tmp_path):
    first = cbmlab.simulate("pump", replications=3, checkpoint=tmp_path)
    next(tmp_path.glob("tally*.npz")).write_bytes(b"PK\x03\x04 torn")
    assert figures(cbmlab.simulate("pump", replications=3, checkpoint=tmp_path)) == figures(first)


def test_results_are_frozen():
    result = cbmlab.simulate("age-replacement", replications=2)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.seed = 2
