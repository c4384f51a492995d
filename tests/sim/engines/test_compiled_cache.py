"""Compiled code is run only if it is whole and was made for this machine, and its indices are checked."""

import os

import numpy as np
import pytest
from llvmlite import binding

import cbmlab
from sim.core.streams import replication_keys
from sim.engines.compiled import cache, kernel
from sim.engines.compiled.image import Image
from sim.graph.mechanics import GRAPH
from sim.plant.mechanics import PLANT
from sim.replications.run_plans import simulator_for

CODE = bytes(range(1, 251)) * 100


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.setenv("CBMLAB_CACHE", str(tmp_path))
    monkeypatch.setattr(cache, "_target", cache._target.__wrapped__)
    return tmp_path


@pytest.mark.parametrize(
    "damage",
    [
        lambda whole: whole[:8192] + bytes(4096) + whole[12288:],
        lambda whole: whole[:-1],
        lambda whole: whole + b"\n",
        lambda whole: bytes(len(whole)),
        lambda whole: b"",
    ],
)
def test_damaged_code_is_not_read(folder, damage):
    cache.write(GRAPH, CODE)
    assert cache.read(GRAPH) == CODE
    [path] = folder.iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert cache.read(GRAPH) is None


def test_whole_code_under_the_name_of_other_code_is_not_read(folder):
    cache.write(GRAPH, CODE)
    (folder / cache._code_name(GRAPH)).rename(folder / cache._code_name(PLANT))
    assert cache.read(PLANT) is None


def test_machines_that_share_a_cache_each_keep_their_own_code(folder, monkeypatch):
    cache.write(GRAPH, CODE)
    with monkeypatch.context() as other_machine:
        other_machine.setattr(binding, "get_host_cpu_name", lambda: "another")
        assert cache.read(GRAPH) is None
        cache.write(GRAPH, b"other code")
    assert cache.read(GRAPH) == CODE
    monkeypatch.setenv("NUMBA_CPU_FEATURES", "+sse2")
    assert cache.read(GRAPH) is None


def test_damaged_code_is_built_again_and_then_loaded(folder, monkeypatch):
    simulator = simulator_for(cbmlab.load("server-graph").model, 1000)
    expected = simulator.replicate(1, 0, 3, "simpy")
    monkeypatch.setattr(kernel, "_kernel", kernel._kernel.__wrapped__)  # as in a new process each time
    (folder / cache._code_name(GRAPH)).write_bytes(bytes(4096))
    np.testing.assert_allclose(simulator.replicate(1, 0, 3, "compiled"), expected, rtol=1e-9)
    monkeypatch.setattr(cache, "write", None)  # which compiling would call
    np.testing.assert_allclose(simulator.replicate(1, 0, 3, "compiled"), expected, rtol=1e-9)


@pytest.mark.skipif(os.environ["NUMBA_BOUNDSCHECK"] != "1", reason="the checks were switched off")
@pytest.mark.parametrize("fault", ["read", "written", "negative"])
def test_an_index_out_of_range_deep_in_the_rules_is_an_error(fault):
    world, _ = simulator_for(cbmlab.load("pump").model, 1000)._build(trace_room=1)
    if fault == "read":
        del world.agenda[2:]
    elif fault == "written":
        world.trace.pop()
    else:
        world.gauges[0].slot = -1
    with pytest.raises(IndexError, match="out of range"):
        kernel.replicate(Image(world), PLANT, replication_keys(1, 0, 1))


def test_a_replication_that_pauses_for_python_ends_as_one_that_does_not(monkeypatch):
    simulator = simulator_for(cbmlab.load("age-replacement").model, 3e8)
    turns = []
    monkeypatch.setattr(kernel, "stop_if_called_off", lambda: turns.append(None))
    together = simulator.replicate(1, 0, 3, "compiled")  # whose later rows pause at other steps
    assert len(turns) > 3
    np.testing.assert_array_equal(together, np.vstack([simulator.replicate(1, n, 1, "compiled") for n in range(3)]))
