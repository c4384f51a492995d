"""What users stored with a release opens, whole, in this one. The files in `stored` must never be edited."""

import json
import shutil
from pathlib import Path

import pytest

import cbmlab

STORED = Path(__file__).with_name("stored") / "format-1"


@pytest.mark.parametrize("path", sorted(STORED.glob("*.toml")), ids=lambda path: path.name)
def test_a_stored_model_still_loads(path):
    assert cbmlab.load(path).text == path.read_text("utf-8")


def test_a_stored_model_still_means_the_same():
    assert cbmlab.solve(STORED / "pump.toml").measures["availability"].value == pytest.approx(0.9971387891, abs=1e-10)


def test_a_stored_checkpoint_resumes_to_the_stored_result(tmp_path, monkeypatch):
    shutil.copytree(STORED / "checkpoint", tmp_path / "checkpoint")
    monkeypatch.setattr("sim.replications.workers._run_piece", None)  # so that nothing can be worked out afresh
    resumed = cbmlab.simulate(STORED / "pump.toml", replications=20, checkpoint=tmp_path / "checkpoint").to_dict()
    stored = json.loads((STORED / "result.json").read_text("utf-8"))
    assert stored.keys() <= resumed.keys()
    for name, measure in stored["measures"].items():
        assert resumed["measures"][name] == pytest.approx(measure)
