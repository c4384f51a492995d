"""What cbmlab needs of other packages. CI runs these with the oldest releases that pyproject.toml allows, too."""

import random
import tomllib
from pathlib import Path

import numpy as np
import pytest
from command_line import run
from packaging.requirements import Requirement

import cbmlab
from cbmlab.cli import app

PROJECT = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text("utf-8"))["project"]
NEEDS = {need.name: need for need in map(Requirement, PROJECT["dependencies"])}


@pytest.mark.parametrize("words", [[], *([each.name] for each in app.registered_commands)], ids=str)
def test_every_command_has_its_help(words):
    status, output, _ = run(*words, "--help")
    assert status == 0
    assert "Usage:" in output


def test_a_slip_on_the_command_line_is_explained():
    status, _, complaint = run("simulate")
    assert (status, "MODEL" in complaint) == (2, True)


def test_the_genetic_search_leaves_the_callers_generators_alone():
    def states():
        return random.getstate(), repr(np.random.get_state())  # noqa: NPY002

    before = states()
    assert cbmlab.optimize("age-replacement", algorithm="genetic").algorithm == "genetic"
    assert states() == before


@pytest.mark.parametrize(
    ("system", "machine", "has_wheel"),
    [
        ("linux", "x86_64", True),
        ("linux", "aarch64", True),
        ("darwin", "arm64", True),
        ("win32", "AMD64", True),
        ("darwin", "x86_64", False),
        ("win32", "ARM64", False),
    ],
)
def test_numba_is_asked_for_only_where_it_has_a_wheel(system, machine, has_wheel):
    platform = {"sys_platform": system, "platform_machine": machine, "python_version": "3.12"}
    assert NEEDS["numba"].marker.evaluate(platform) == has_wheel
