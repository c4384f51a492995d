"""All that programs may rely on, as plain data: names, signatures, commands, flags and JSON keys.

Run as a script, it prints the surface of the cbmlab that it imports. That is how a release is locked.
"""

import dataclasses
import importlib
import inspect
import json
import typing

import typer
from command_line import run_json
from pydantic import BaseModel

import cbmlab
from cbmlab.cli import app

DOCUMENTED_MODULES = (
    *("analytic.ctmc", "analytic.ctmc_calendar", "analytic.distributions", "analytic.first_passage"),
    *("analytic.queues", "analytic.race", "analytic.renewal", "analytic.semi_markov", "analytic.stage_inspection"),
    *("analytic.ugf", "cbmlab.tables"),
)
FEW = "--replications 8 --jobs 1"
COMMAND_LINES = (
    "examples",
    "solve three-pipes",
    "solve selective-multistate",
    f"simulate pump {FEW}",
    f"simulate cold-standby --horizon 300 {FEW}",
    f"validate pump {FEW}",
    f"compare age-replacement pump {FEW}",
    "sweep age-replacement",
    f"sweep age-replacement --by simulation {FEW}",
    "optimize phm-single",
    f"optimize age-replacement --by simulation {FEW}",
    "plan selective-binary --frontier",
    "plan selective-schedule",
    "fit life sample-lives",
    "fit degradation sample-wear --threshold 10 --failure-cost 50 --preventive-cost 5 --inspection-cost 1 -o wear.toml",
    "fit repairs sample-work-orders",
    "fit states sample-states",
    "fit hazards sample-oil",
    "fit life sample-lives --failure-cost 50 --preventive-cost 5 -o life.toml",
    "advise wear.toml sample-wear",
    "propagate life.toml --draws 8 --jobs 1",
    f"report age-replacement -o report.html {FEW}",
)


def public_names():
    """Return the full name of each function and class of cbmlab, and of the modules that the manual names."""
    names = [f"cbmlab.{name}" for name in cbmlab.__all__]
    for module in map(importlib.import_module, DOCUMENTED_MODULES):
        own = [name for name, item in vars(module).items() if getattr(item, "__module__", "") == module.__name__]
        names += [f"{module.__name__}.{name}" for name in getattr(module, "__all__", own) if not name.startswith("_")]
    return [name for name in names if inspect.isclass(_named(name)) or inspect.isfunction(_named(name))]


def python_surface(name):
    """Return the parameters of a name, under "", and those of each member of a class or of a command's result."""
    item = _named(name)
    if inspect.isclass(item):
        return {"": _parameters(item)} | _members(item)
    result = inspect.signature(item, eval_str=True).return_annotation if name.count(".") == 1 else None
    return {"": _parameters(item)} | (_members((typing.get_args(result) or [result])[0]) if result else {})


def _named(name):
    module, _, last = name.rpartition(".")
    return getattr(importlib.import_module(module), last)


def _members(cls):
    ours = [base for base in cls.__mro__ if base.__module__.partition(".")[0] in ("cbmlab", "sim", "analytic")]
    names = {key for base in ours for key in vars(base)} - set(dir(BaseModel))
    names |= {field.name for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    members = {key: getattr(cls, key, None) for key in sorted(names) if not key.startswith("_")}
    return {key: _parameters(item) if callable(item) else [] for key, item in members.items()}


def _parameters(item):
    """Write each parameter as in a definition. One that only a keyword can give starts with a dot."""
    if inspect.isclass(item) and issubclass(item, BaseModel):
        return [f".{name}{'' if field.is_required() else '=...'}" for name, field in item.model_fields.items()]
    if inspect.isclass(item) and issubclass(item, Exception):
        return []
    marks = {"KEYWORD_ONLY": ".", "VAR_POSITIONAL": "*", "VAR_KEYWORD": "**"}
    return [
        marks.get(each.kind.name, "") + each.name + ("" if each.default is each.empty else f"={each.default!r}")
        for each in inspect.signature(item).parameters.values()
    ]


def command_surface():
    """Return the arguments and flags of each command."""
    root = typer.main.get_command(app)
    commands = {"cbmlab": root, **root.commands}
    return {name: [flag for each in command.params for flag in each.opts] for name, command in commands.items()}


def json_keys(line):
    """Return the path of every key that a command line prints. It may write files into the working folder."""
    return sorted(set(_paths(run_json(*line.split())[1], "")))


def _paths(value, above):
    if isinstance(value, list):
        for item in value:
            yield from _paths(item, above)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield f"{above}{key}"
            yield from _paths(item, f"{above}{key}/")


if __name__ == "__main__":
    keys = {line: json_keys(line) for line in COMMAND_LINES}
    parts = {
        "python": {name: python_surface(name) for name in public_names()},
        "commands": command_surface(),
        "json": keys,
    }
    rows = {part: [f"  {json.dumps(key)}: {json.dumps(item)}" for key, item in parts[part].items()] for part in parts}
    print("{\n" + ",\n".join(f' "{part}": {{\n' + ",\n".join(lines) + "\n }" for part, lines in rows.items()) + "\n}")
