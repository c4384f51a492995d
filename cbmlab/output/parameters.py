"""A model's parameters in words: what each is called, its unit, and what setting it means on site."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

from cbmlab.files.models.formulas import references
from cbmlab.files.models.loading import FileBuilder
from cbmlab.output.rounding import setting
from cbmlab.output.wording import in_years, plural, singular
from sim.model.spec import FREE_TEXT, Header
from sim.model.study import Label, Study

_TIMES = (
    *("at_age", "every", "interval", "min_age", "min_interval", "time", "delay", "duration", "lead_time", "life"),
    *("failure", "first", "age", "horizon", "call_out_delay", "min_window", "mission", "operating_time"),
)
_SIZES_OF_A_LAW = ("mean", "scale", "sd", "low", "mode", "high", "value", "shift")
_UNSPOKEN = ("components", "crews", "spares", "shutdowns", "stores", "degradation", "work", "effect")
_PHRASES = {
    "inspection thresholds level": "reading at which work is ordered",
    "inspection thresholds above stage": "stage above which work is ordered",
    "inspection remaining life": "remaining-life policy,",
    "inspection every": "inspection interval",
    "preventive at age": "age for preventive work",
    "preventive every": "interval of preventive work",
    "order up to": "stock to order up to",
}
# By the table and the last key of a use: what to do for a value, and what to do for inf.
_INSPECTING = ("inspect {who} every {value}", "stop inspecting {who}")
_ACTIONS = {
    ("inspection", "interval"): _INSPECTING,
    ("inspection", "every"): _INSPECTING,
    ("tests", "every"): ("test {who} every {value}", "stop testing {who}"),
    ("preventive", "at_age"): ("do preventive work on {who} at an age of {value}", "stop preventive work on {who}"),
    ("preventive", "every"): ("do preventive work on {who} every {value}", "stop preventive work on {who}"),
    ("preventive", "control_limit"): (
        "do preventive work on {who} at a control limit of {value}",
        "stop preventive work on {who}",
    ),
    ("opportunistic", "min_age"): (
        "take opportunities to work on {who} from an age of {value}",
        "stop opportunistic work on {who}",
    ),
    ("inspection", "level"): ("order work on {who} once a reading reaches {value}", "order no work on {who} by level"),
    ("inspection", "above_stage"): ("order work on {who} when found beyond stage {value}", ""),
    ("shutdowns", "every"): ("hold the shutdown “{who}” every {value}", "give up the shutdown “{who}”"),
    ("crews", "size"): ("staff the crew “{who}” with {value}", ""),
    ("spares", "order_up_to"): ("keep a stock of {value} in “{who}”", ""),
    ("spares", "reorder_point"): ("reorder “{who}” when down to {value}", ""),
    ("stores", "size"): ("give {who} a size of {value}", ""),
    ("components", "count"): ("install {value} of {who}", ""),
}


@dataclass(frozen=True)
class Parameter:
    """How to speak of a parameter. `sets` says where the model uses it."""

    label: str
    unit: str = ""
    sets: str = ""
    doing: str = ""  # with {value} in it
    never: str = ""

    @property
    def heading(self) -> str:
        """The label with the unit, for a column or an axis."""
        return f"{self.label} ({plural(self.unit)})" if self.unit else self.label

    def amount(self, value: object) -> str:
        """Write a value with its unit, and a long time in years too."""
        if isinstance(value, bool) or not isinstance(value, int | float) or math.isinf(value) or not self.unit:
            return setting(value)
        unit = self.unit if value == 1 else plural(self.unit)
        years = in_years(value, self.unit)
        return f"{setting(value)}{' ' * (unit != '%')}{unit}" + f" ({years})" * bool(years)

    def action(self, value: object) -> str:
        """Say what to do, as in "inspect pump every 240 hours" or "stop inspecting pump"."""
        if value == math.inf:
            return self.never or f"set no limit to the {self.label}"
        start, _, end = (self.doing or f"set the {self.label} to {{value}}").rpartition("{value}")
        return start + self.amount(value) + end


@dataclass(frozen=True)
class _Use:
    keys: tuple[str, ...]  # that lead to a parameter in a file
    is_whole: bool  # rather than part of a formula
    stage: str = ""
    shutdown: str = ""  # that the work or the inspection waits for


def plain_label(name: str) -> str:
    """Return "overhaul age" for overhaul_age, and "interval of P-101" for a tag's interval.P-101."""
    own, _, tag = name.partition(".")
    words = " ".join("PM" if word == "pm" else word for word in own.split("_")).strip()
    return (words or own) + f" of {tag}" * bool(tag)


def parameters_of(study: Study) -> dict[str, Parameter]:
    """Describe each parameter and group by its label if it has one, and else by its name and its uses in the file."""
    uses: dict[str, list[_Use]] = {}
    for name, use in _uses(study):
        uses.setdefault(name, []).append(use)
    for group, members in study.groups.items():
        uses.setdefault(group, [use for member in members for use in uses.get(member, ())])
    return {name: _described(study, name, uses.get(name, [])) for name in (*study.groups, *study.parameters)}


def _described(study: Study, name: str, uses: list[_Use]) -> Parameter:
    own, _, tag = name.partition(".")
    given, whole = study.labels.get(name) or study.labels.get(own) or Label(), [use for use in uses if use.is_whole]
    label = given.label and given.label + f" of {tag}" * (name not in study.labels)
    units = {unit_of(use.keys, study.model) for use in whole}
    places = list(dict.fromkeys(_place(use.keys) for use in whole or uses))
    return Parameter(
        label or plain_label(name),
        given.unit or (units.pop() if len(units) == 1 else ""),
        "; ".join(places[:2]) + f"; and {len(places) - 2} more" * (len(places) > 2),
        *_actions(whole, tag),
    )


def unit_of(keys: tuple[str, ...], model: Header) -> str:
    """Return the unit of the number that some keys lead to, if it is a time, a rate or a cost."""
    time, money = singular(model.time_unit) * (model.time_unit != "time unit"), getattr(model, "currency", None) or ""
    above, last = ("", *keys)[-2:]
    if last in _TIMES or (above in _TIMES and last in _SIZES_OF_A_LAW):
        return time
    if last in ("rate", "shape_rate"):
        return time and f"per {time}"
    if last.endswith("cost_rate"):
        return time and f"{money} per {time}".strip()
    return money if last.endswith("cost") and last != "lost_production_cost" else ""


def _actions(uses: list[_Use], tag: str) -> tuple[str, str]:
    """Return the words for a parameter that sets the same thing wherever it stands."""
    kinds = {(use.keys[2 if use.keys[0] == "components" and len(use.keys) > 3 else 0], use.keys[-1]) for use in uses}
    if len(kinds) != 1 or (kind := kinds.pop()) not in _ACTIONS:
        return "", ""
    owners = list(dict.fromkeys(_owner(use, kind[0]) for use in uses))
    *first, last = owners if len(owners) <= 3 else [owners[0], f"{len(owners) - 1:,} others"]
    who = (tag or f"{', '.join(first)} and {last}") if first else last
    doing, never = (words.replace("{who}", who) for words in _ACTIONS[kind])
    shutdown, *others = {use.shutdown for use in uses}
    return doing + f", waiting for the shutdown “{shutdown}”" * bool(shutdown and not others), never


def _owner(use: _Use, table: str) -> str:
    return use.keys[1] + (f" by “{plain_label(use.keys[3])}”" if table == "tests" else use.stage)


def _place(keys: tuple[str, ...]) -> str:
    owner, *rest = [key for key in keys if key not in _UNSPOKEN] or keys
    words = " ".join(rest).replace("_", " ")
    for plain, spoken in _PHRASES.items():
        words = words.replace(plain, spoken)
    return f"{owner}: {words}" if rest else owner.replace("_", " ")


def _uses(study: Study) -> Iterator[tuple[str, _Use]]:
    """Yield each use of a parameter. A model built in Python shows none."""
    if not isinstance(builder := study.build, FileBuilder):
        return
    body = {key: item for key, item in builder.document.items() if key not in (*Header.file_keys, *FREE_TEXT)}
    for recipe in builder.register.recipes if builder.register else ():
        body.pop("components", None)
        for name, use in _search(recipe.table, ("components", recipe.name)):
            if name in recipe.sources:
                yield recipe.sources[name], use
    yield from _search(body, ())


def _search(item: object, keys: tuple[str, ...], stage: str = "", stages: object = None) -> Iterator[tuple[str, _Use]]:
    if isinstance(item, Mapping):
        link = f"{item['from']} → {item['to']}" if "from" in item and isinstance(item.get("to"), str) else None
        for key, value in item.items():
            for name, use in _search(value, (link, key) if link else (*keys, key), stage, item.get("stages", stages)):
                waits = item.get("shutdown") if key in ("at_age", "every", "interval") else None
                yield name, replace(use, shutdown=waits) if isinstance(waits, str) and "$" not in waits else use
    elif isinstance(item, list):
        is_by_stage = keys[-2:] == ("inspection", "interval") and len(item) > 1
        for index, value in enumerate(item):
            yield from _search(value, keys, f" in stage {_stage(stages, index)}" if is_by_stage else stage, stages)
    elif isinstance(item, str):
        yield from ((name, _Use(keys, item.strip() == f"${name}", stage)) for name in sorted(references(item)))


def _stage(stages: object, index: int) -> object:
    entry = stages[index] if isinstance(stages, list) and index < len(stages) else None
    return entry.get("name", index) if isinstance(entry, Mapping) else index
