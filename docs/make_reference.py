"""Write the reference pages and the JSON Schema from the code, so that they cannot fall out of date."""

import inspect
import json
from pathlib import Path
from typing import Any

import typer

import cbmlab
from analytic.distributions import Fixed
from cbmlab.cli import app
from cbmlab.files.models.schema import model_file_schema
from sim.model.displays import FIELDS_HEADING
from sim.model.spec import Spec, show

FOLDER = Path(__file__).parent
MARK = "<!-- The rest is written by make_reference.py. -->\n"

TABLES = {
    "Model": "A system",
    "System": "`[system]`",
    "Block": "A block of the structure",
    "Link": "A link of a network",
    "DemandProfile": "`system.demand` as a profile",
    "Component": "`[components.NAME]`",
    "Today": "A component's `today`",
    "FailureMode": "`failure_modes.NAME`",
    "Stage": "An entry of `stages`",
    "WienerWear": '`degradation.NAME` with `process = "wiener"`',
    "GammaWear": '`degradation.NAME` with `process = "gamma"`',
    "Shocks": '`degradation.NAME` with `process = "shocks"`',
    "ProportionalHazard": "`hazard`",
    "Work": "`corrective` and `work.NAME`",
    "Preventive": "`preventive`",
    "Opportunistic": "`opportunistic`",
    "Effect": "`effect`",
    "TruncatedGamma": "`effect.truncated_gamma`",
    "Inspection": "`inspection`",
    "ProofTest": "`tests.NAME`",
    "Threshold": "An entry of `inspection.thresholds`",
    "RemainingLife": "`inspection.remaining_life`",
    "Store": "`[stores.NAME]`",
    "StoreToday": "A store's `today`",
    "Crew": "`[crews.NAME]`",
    "Shift": "An entry of `shifts`",
    "Access": "A crew's `access`",
    "Stock": "`[spares.NAME]`",
    "StockToday": "A stock's `today`",
    "Shutdown": "`[shutdowns.NAME]`",
    "CommonShock": "`[shocks.NAME]`",
    "Hit": "`hits.COMPONENT`",
    "StateGraph": 'A state graph: `kind = "state-graph"`',
    "State": "`states.NAME`",
    "Transition": "An entry of `transitions`",
}


def model_file_reference() -> str:
    """Return a section for each table of a model file."""
    return "".join(_section(getattr(cbmlab, name), heading) for name, heading in TABLES.items())


def _section(spec: type[Spec], heading: str) -> str:
    is_kind_of_work = issubclass(spec, cbmlab.Work) and spec is not cbmlab.Work
    fields = {
        name: field
        for name, field in spec.model_fields.items()
        if not (is_kind_of_work and name in cbmlab.Work.model_fields)
    }
    rows = [
        f"| `{field.alias or name}` | {_default(field)} | {field.description or ''} |" for name, field in fields.items()
    ]
    about = inspect.getdoc(spec).partition(FIELDS_HEADING)[0] + (
        " It also takes every key of work." if is_kind_of_work else ""
    )
    return (
        f"\n## {heading}\n\n{about} In Python: `{spec.__name__}`.\n\n| Key | Default | Meaning |\n|---|---|---|\n"
        + "\n".join(rows)
        + "\n"
    )


def _default(field: Any) -> str:
    value = field.default[0] if isinstance(field.default, tuple) and len(field.default) == 1 else field.default
    value = value.value if isinstance(value, Fixed) else "new" if isinstance(value, cbmlab.Effect) else value
    if field.is_required():
        return "required"
    if isinstance(value, tuple) and value:
        return "all"
    if not isinstance(value, str | int | float) or value == "":
        return ""
    return f"`{value:g}`" if isinstance(value, float) else f"`{show(value)}`"


def command_reference() -> str:
    """Return a section for each command, and one for the options that several share."""
    commands = typer.main.get_command(app).commands
    rows = {name: [_option_row(option) for option in command.params] for name, command in commands.items()}
    shared = [row for row in dict.fromkeys(sum(rows.values(), [])) if sum(row in own for own in rows.values()) >= 4]  # noqa: RUF017
    table = "| Argument | Meaning |\n|---|---|\n"
    text = "\n## Shared options\n\n" + table + "\n".join(shared) + "\n"
    for name, command in commands.items():
        own = [row for row in rows[name] if row not in shared]
        borrowed = ", ".join(row.split(" | ")[0].removeprefix("| ") for row in rows[name] if row in shared)
        text += f"\n## `cbmlab {name}`\n\n{inspect.cleandoc(command.help)}\n" + (
            f"\nShared: {borrowed}.\n" if borrowed else ""
        )
        text += "\n" + table + "\n".join(own) + "\n" if own else ""
    return text


def _option_row(option: Any) -> str:
    is_flag = option.opts[0].startswith("-")
    name = option.opts[0] if is_flag else option.metavar or option.name.upper()
    value = f" {option.metavar}" if is_flag and option.metavar else ""
    default = "" if option.default in (None, False) or option.required else f" Default: {option.default}."
    return "| " + f"`{name}{value}` \0 {option.help or ''}{default}".replace("|", "\\|").replace("\0", "|") + " |"


def api_reference() -> str:
    """Return a section for each public function, and a table of the public classes."""
    members = {name: getattr(cbmlab, name) for name in cbmlab.__all__}
    text = ""
    for name, function in members.items():
        if inspect.isfunction(function):
            signature = inspect.signature(function)
            plain = [each.replace(annotation=each.empty) for each in signature.parameters.values()]
            call = signature.replace(parameters=plain, return_annotation=signature.empty)
            text += f"\n## `{name}`\n\n`{name}{call}`\n\n{inspect.getdoc(function)}\n"
    summaries = {name: inspect.getdoc(cls).split("\n\n")[0] for name, cls in members.items() if inspect.isclass(cls)}
    rows = (f"| `{name}` | {' '.join(summary.split())} |\n" for name, summary in summaries.items())
    return text + "\n## Classes\n\n| Class | What it is |\n|---|---|\n" + "".join(rows)


def pages() -> dict[Path, str]:
    """Return what each generated file should hold."""
    parts = {"model-file.md": model_file_reference(), "commands.md": command_reference(), "api.md": api_reference()}
    texts = {
        FOLDER / name: (FOLDER / name).read_text("utf-8").split(MARK)[0] + MARK + part for name, part in parts.items()
    }
    return texts | {FOLDER / "model.schema.json": json.dumps(model_file_schema(), indent=1) + "\n"}


if __name__ == "__main__":
    for path, content in pages().items():
        path.write_text(content, encoding="utf-8")
