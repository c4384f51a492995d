"""A user's own sim.py or analytic.py does not get in cbmlab's way, nor cbmlab in theirs."""

import subprocess
import sys

import pytest

SOLVE = "print(round(cbmlab.solve('pump').measures['availability'].value, 6))\n"
HELPER = "import cbmlab\nprint('run once')\nmodel = 'pump'\ndef twice(x):\n    return 2 * x\n"


def python(folder, files, *arguments):
    for name, text in files.items():
        (folder / name).parent.mkdir(exist_ok=True)
        (folder / name).write_text(text)
    return subprocess.run([sys.executable, *arguments], cwd=folder, capture_output=True, text=True, check=False)


def test_a_script_called_sim_runs_on_worker_processes(tmp_path):
    script = (
        "import cbmlab\nfrom analytic import renewal\n"
        "print(cbmlab.simulate('pump', replications=4, engine='simpy', jobs=2).replications, renewal.__name__)\n"
    )
    done = python(tmp_path, {"sim.py": script, "analytic.py": "raise SystemExit('must not run')"}, "sim.py")
    assert (done.stdout, done.stderr) == ("4 analytic.renewal\n", "")


@pytest.mark.parametrize("imports", ["import sim, cbmlab", "import cbmlab, sim"])
def test_a_script_can_use_its_own_sim_beside_cbmlab(tmp_path, imports):
    script = f"{imports}\nfrom sim import twice\n{SOLVE}print(sim.model, twice(2))\n"
    done = python(tmp_path, {"sim.py": HELPER, "study.py": script}, "study.py")
    assert (done.stdout, done.stderr) == ("run once\n0.997139\npump 4\n", "")


def test_a_package_called_sim_gets_one_line_that_names_it(tmp_path):
    done = python(tmp_path, {"sim/__init__.py": ""}, "-m", "cbmlab", "solve", "pump")
    (line,) = done.stderr.splitlines()
    assert f'{tmp_path / "sim"}: hides the package "sim", which is part of cbmlab; rename it.' in line


def test_report_stays_the_function_once_its_package_is_imported(tmp_path):
    done = python(tmp_path, {}, "-c", "import cbmlab.report.page, cbmlab; print(cbmlab.report.__name__)")
    assert done.stdout == "report\n"
