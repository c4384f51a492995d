"""What users stored with a release opens, whole, in this one. The files in `stored` must never be edited."""

import json
import shutil
from pathlib import Path

import pytest

import cbmlab
from sim.replications import workers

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


def resumed_and_afresh(tmp_path, monkeypatch, checkpoint, task, model, **options):
    """Resume from a run that was killed part-way. Return that result, the pieces that it ran, and an unbroken one."""
    shutil.copytree(STORED / "part-way" / checkpoint, tmp_path / checkpoint)
    unbroken, pieces, run_piece = task(STORED / model, jobs=1, **options), [], workers._run_piece
    monkeypatch.setattr(workers, "_run_piece", lambda batch, engine: pieces.append(batch) or run_piece(batch, engine))
    return task(STORED / model, checkpoint=tmp_path / checkpoint, jobs=1, **options), pieces, unbroken


def test_a_run_that_the_release_began_goes_on_from_its_14_replications(tmp_path, monkeypatch):
    resumed, pieces, unbroken = resumed_and_afresh(
        tmp_path, monkeypatch, "pump", cbmlab.simulate, "pump.toml", replications=20
    )
    assert (pieces[0].first, sum(piece.count for piece in pieces)) == (14, 6)
    for name, measure in unbroken.measures.items():
        assert resumed.measures[name].value == pytest.approx(measure.value)


def test_sums_from_a_rule_that_has_since_been_mended_are_not_mixed_in(tmp_path, monkeypatch):
    resumed, _, unbroken = resumed_and_afresh(
        tmp_path, monkeypatch, "decimal-tie", cbmlab.simulate, "decimal-tie.toml", replications=300
    )
    assert resumed.measures == unbroken.measures
    assert resumed.measures["cost_rate"].value == pytest.approx(16.1787, rel=0.02)  # the release's rule gave 18.27
    assert any("that work was done again" in note for note in resumed.notes)


def test_a_search_that_the_release_began_says_that_it_is_planned_anew(tmp_path, monkeypatch):
    resumed, _, unbroken = resumed_and_afresh(
        tmp_path, monkeypatch, "search", cbmlab.optimize, "age-replacement.toml", by="simulation", replications=4
    )
    assert resumed.decision == pytest.approx(unbroken.decision)
    assert any("does not fit this run" in note for note in resumed.notes)
