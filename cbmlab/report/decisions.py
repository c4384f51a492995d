"""The decisions of a model in words: what each one sets, and in which unit."""

import re
from collections.abc import Iterator

from cbmlab.files.models.loading import FileBuilder
from cbmlab.output.wording import with_unit
from sim.model.study import Study

Use = tuple[tuple[str, ...], bool]  # the keys that lead to a parameter in a file, and whether it is the whole value

_TIME_KEYS = ("at_age", "every", "interval", "min_age", "min_interval", "time", "delay", "duration", "lead_time")
_UNSPOKEN = ("components", "crews", "spares", "degradation", "work", "effect")
_PHRASES = {
    "inspection thresholds level": "reading at which work is ordered",
    "inspection thresholds above stage": "stage above which work is ordered",
    "inspection remaining life": "remaining-life policy,",
    "inspection every": "inspection interval",
    "preventive at age": "age for preventive work",
    "preventive every": "interval of preventive work",
    "order up to": "stock to order up to",
}


def decision_label(study: Study, name: str) -> str:
    """Return a decision's name, with its unit if it is a time."""
    is_time = any(whole and keys[-1] in _TIME_KEYS for keys, whole in _uses(study, name))
    return with_unit(name, study.model.time_unit) if is_time else name


def what_it_sets(study: Study, name: str) -> str:
    """Say where a model file uses a decision. A model built in Python does not show that."""
    uses = list(_uses(study, name))
    places = list(dict.fromkeys(_in_words(keys) for keys, whole in uses if whole or not any(w for _, w in uses)))
    return "; ".join(places[:2]) + f"; and {len(places) - 2} more" * (len(places) > 2)


def _in_words(keys: tuple[str, ...]) -> str:
    owner, *rest = [key for key in keys if key not in _UNSPOKEN] or keys
    words = " ".join(rest).replace("_", " ")
    for plain, spoken in _PHRASES.items():
        words = words.replace(plain, spoken)
    return f"{owner}: {words}" if rest else owner


def _uses(study: Study, name: str) -> Iterator[Use]:
    written = name.partition(".")[0]

    def search(item: object, keys: tuple[str, ...]) -> Iterator[Use]:
        if isinstance(item, dict):
            link = f"{item['from']} → {item['to']}" if "from" in item and isinstance(item.get("to"), str) else None
            for key, value in item.items():
                yield from search(value, (link, key) if link else (*keys, key))
        elif isinstance(item, list):
            for value in item:
                yield from search(value, keys)
        elif (
            isinstance(item, str) and re.search(rf"\${written}\b", item) and keys[0] not in ("optimize", "description")
        ):
            yield keys, item.strip() == f"${written}"

    builder = study.build if isinstance(study.build, FileBuilder) else None
    if builder is None or builder.register is None:
        return search(builder and builder.document, ())
    # A decision for one tag or type is "$interval" in the table of each tag that it is for.
    tables = {each.name: each.table for each in builder.register.recipes if name in each.sources.values()}
    rest = {} if "." in name else {key: item for key, item in builder.document.items() if key != "components"}
    return search({"components": tables} | rest, ())
