import math
import os
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

from sim.estimating.estimate import Estimate

ROOT = Path(__file__).parents[2]
EXPERIMENTS = ROOT / "experiments"
Record = runpy.run_path(str(EXPERIMENTS / "harness.py"))["Record"]
ABOUT_TEN = Estimate(10.0, 9.8, 10.2, standard_error=0.1)


def run(script, *arguments, load=""):
    settings = {"CBMLAB_RTS79_LOAD": str(load), "PYTHONPATH": str(ROOT), "PYTHONUTF8": "1"}
    command = [sys.executable, script, *arguments]
    return subprocess.run(command, capture_output=True, encoding="utf-8", env=os.environ | settings, timeout=300)


@pytest.mark.parametrize(
    ("figure", "check"),
    [
        ({"exact": 10.39, "simulated": ABOUT_TEN}, "passed"),
        ({"exact": 10.41, "simulated": ABOUT_TEN}, "FAILED"),
        ({"exact": 1.0004, "reference": 1, "tolerance": 5e-4}, "passed"),
        ({"exact": 1.0006, "reference": 1, "tolerance": 5e-4}, "FAILED"),
        ({"simulated": ABOUT_TEN, "reference": 9.61}, "passed"),
        ({"simulated": ABOUT_TEN, "reference": 9.59}, "FAILED"),
        ({"exact": 10, "simulated": ABOUT_TEN, "reference": 10.01}, "FAILED"),
        ({"exact": math.nan, "reference": 1}, "FAILED"),
        ({"paper": 5, "exact": 10}, ""),
    ],
)
def test_a_figure_fails_just_when_it_is_off(tmp_path, figure, check):
    record = Record("trial", tmp_path)
    record.figure("cost", **figure)
    assert list(record.summary()["check"]) == [check]
    assert record.passed == (check != "FAILED")


def test_a_wrong_figure_or_a_crash_fails_the_whole_run_and_the_table_is_still_written(tmp_path):
    for name in ("harness.py", "run_all.py"):
        shutil.copy(EXPERIMENTS / name, tmp_path)
    bodies = {
        "broken": "1 / 0",
        "off": "record.figure('P(a|b)', paper=3, exact=1.0, reference=2.0, why='Misprint.')",
        "sound": "record.finding('It holds', True)",
    }
    for name, body in bodies.items():
        (tmp_path / f"{name}.py").write_text(f"def run(record):\n    {body}\n")

    assert run(tmp_path / "run_all.py").returncode == 1
    figures = pd.read_csv(tmp_path / "output" / "figures.csv", index_col="experiment")
    assert figures["check"].to_dict() == {"broken": "FAILED", "off": "FAILED", "sound": "passed"}
    page = (tmp_path / "output" / "figures.md").read_text(encoding="utf-8")
    assert r"| off | P(a\|b) | 3 | 1 |  | 2 | FAILED | Misprint. |" in page
    assert run(tmp_path / "run_all.py", "sound").returncode == 0


def test_one_script_exits_with_1_when_a_finding_does_not_hold(tmp_path):
    shutil.copy(EXPERIMENTS / "harness.py", tmp_path)
    (tmp_path / "off.py").write_text("from harness import main\nmain(lambda record: record.finding('No', False))\n")
    done = run(tmp_path / "off.py")
    assert (done.returncode, done.stderr) == (1, "")


def test_every_experiment_is_found_and_a_wrong_name_is_refused():
    done = run(EXPERIMENTS / "run_all.py", "pmup")
    assert done.returncode == 2
    scripts = [path.stem for path in sorted(EXPERIMENTS.glob("*.py")) if "    main(run)" in path.read_text("utf-8")]
    assert f"there is no experiment pmup. Choose from: {', '.join(scripts)}." in done.stderr


def test_the_test_system_runs_without_its_hourly_load_and_says_what_it_skipped(tmp_path):
    done = run(EXPERIMENTS / "rts79.py", "--output", tmp_path)
    assert done.returncode == 0, done.stderr
    assert "Set CBMLAB_RTS79_LOAD" in done.stdout
    assert list(pd.read_csv(tmp_path / "rts79-summary.csv")["check"]) == ["passed", "skipped", "skipped"]
    assert (tmp_path / "rts79-capacity.png").read_bytes().startswith(b"\x89PNG")


def test_the_hourly_load_gives_the_published_yearly_figures(tmp_path, public_data):
    done = run(EXPERIMENTS / "run_all.py", "rts79", "--output", tmp_path, load=public_data / "rts79_hourly_load.csv")
    assert done.returncode == 0, done.stderr
    figures = pd.read_csv(tmp_path / "figures.csv", index_col="quantity")
    assert figures.loc["Hours short a year", "exact"] == pytest.approx(9.39418, abs=5e-6)
    assert set(figures["check"]) == {"passed"}
