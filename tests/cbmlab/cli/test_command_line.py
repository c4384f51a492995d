import subprocess
import sys

import pandas as pd
import pytest
from command_line import run, run_json

import cbmlab


def test_simulate_prints_the_promised_keys():
    status, result = run_json("simulate", "age-replacement", "--replications", 50, "--seed", 3, "--engine", "simpy")
    assert status == 0
    assert (result["method"], result["seed"], result["replications"], result["format"]) == ("simpy", 3, 50, 1)
    assert result["events"] > 50 * 50
    assert result["seconds"] > 0
    cost = result["measures"]["cost_rate"]
    assert cost["low"] < cost["value"] < cost["high"]


def test_exact_values_have_no_interval():
    assert run_json("solve", "cold-standby")[1]["measures"]["availability"] == {"value": pytest.approx(1.1 / 1.11)}


def test_set_takes_inf_for_a_number():
    never = [part for stage in "123" for part in ("--set", f"interval_{stage}=inf")]
    assert run_json("solve", "pump", *never)[1]["measures"]["availability"]["value"] == pytest.approx(
        0.9996624, abs=1e-7
    )


def test_validate_exits_1_when_the_sides_disagree():
    assert run_json("validate", "bridge", "--engine", "compiled")[0] == 0
    status, result = run_json(
        "validate", "bridge", "--set", "mean_life=80", "--against", "bridge", "--engine", "compiled"
    )
    assert (status, result["agree"]) == (1, False)


def test_notes_go_to_stderr_and_figures_to_stdout():
    _, output, errors = run("simulate", "cold-standby", "--horizon", 1e-3, "--replications", 5)
    assert "Availability" in output
    assert "No system failure was seen" in errors
    assert "Note" not in output


@pytest.mark.parametrize("command", ["simulate bridge --replications 5", "solve bridge", "optimize age-replacement"])
def test_plot_writes_a_picture(tmp_path, command):
    assert run(*command.split(), "--plot", tmp_path / "picture.png")[0] == 0
    assert (tmp_path / "picture.png").read_bytes().startswith(b"\x89PNG")


def test_the_trace_file_adds_up_to_the_cost(tmp_path):
    _, result = run_json("simulate", "pump", "--horizon", 1e5, "--replications", 1, "--trace", tmp_path / "trace.csv")
    assert pd.read_csv(tmp_path / "trace.csv").cost.sum() == pytest.approx(result["measures"]["total_cost"]["value"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("simulate pmup", 'Did you mean "pump"?'),
        ("simulate .", "cannot be read"),
        ("simulate pump --set interval_1", "write it as NAME=VALUE"),
        ("simulate pump --set interval=3", "is not in [parameters]"),
        ("simulate pump --set interval_1=soon", 'is "soon"'),
        ("simulate pump --replications 0", "replications is 0"),
        ("simulate pump --precision 2", "precision is 2"),
        ("simulate pump --precision nan", "precision is nan"),
        ("simulate pump --horizon -1", "horizon is -1"),
        ("simulate pump --horizon nan", "horizon is nan"),
        ("simulate pump --horizon 5 --warm-up 1", "for the long run"),
        ("simulate pump --seed -1", "seed is -1"),
        ("simulate pump --jobs 0", "jobs is 0"),
        ("simulate pump --engine fast", "auto, simpy, compiled"),
        ("simulate pump --backend spark", "local, dask"),
        ("simulate pump --output result.doc", "the ending must be"),
        ("simulate pump --output nowhere/result.csv", "does not exist"),
        ("solve shock-erosion", "exact"),
        ("examples pmup", 'Did you mean "pump"?'),
    ],
)
def test_bad_arguments_get_a_remedy_and_status_2(arguments, message):
    status, output, errors = run(*arguments.split())
    assert (status, output) == (2, "")
    assert message in errors


@pytest.mark.parametrize("name", cbmlab.examples().texts)
def test_a_printed_example_is_the_example(tmp_path, name):
    (tmp_path / "copy.toml").write_text(run("examples", name)[1], encoding="utf-8")
    cbmlab.examples(name).copy_to(tmp_path)  # for any table that it names
    assert cbmlab.load(tmp_path / "copy.toml").model == cbmlab.load(name).model


def test_help_imports_nothing_heavy():
    script = "import sys, cbmlab.cli; print(*{'numpy', 'pandas', 'pydantic', 'scipy'} & set(sys.modules))"
    assert subprocess.run([sys.executable, "-c", script], capture_output=True, text=True, check=True).stdout == "\n"


def test_every_public_name_exists_and_is_documented():
    assert all(getattr(cbmlab, name).__doc__ for name in cbmlab.__all__)
