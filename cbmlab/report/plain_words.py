"""Notes that were written for the author of a model, reworded for a reader who has not seen its keys."""

import math
import re
from collections.abc import Collection

from cbmlab.output.terms import Terms
from cbmlab.output.wording import is_measure, sentence
from sim.model.spec import Header

_NUMBER = r"-?(?:inf\b|\d+(?:\.\d+)?(?:e[-+]?\d+)?)"
_KEY = r"(?<![\w/$\"“.-])[a-z][a-z0-9]*(?:[._][\w-]*\w)+(?![\w\"”]| =)"
_TABLES = ("components", "blocks", "stores", "crews", "spares", "shocks", "shutdowns", "states")
_FILE_ENDINGS = (".csv", ".tsv", ".xlsx", ".xlsm", ".toml")
_FOR_THE_AUTHOR = r', or (?:set by to "exact"|try solve)'


def in_plain_words(note: str, terms: Terms, model: Header) -> str:
    """Put labels in place of parameters, words in place of measures and keys, and actions in place of inf."""
    own = {name for table in _TABLES for name in getattr(model, table, ())}
    note = re.sub(_FOR_THE_AUTHOR, "", note)
    named = [name for name in terms.parameters if name in note]
    if named:
        names = "|".join(map(re.escape, sorted(named, key=len, reverse=True)))
        note = re.sub(
            rf"(?<![\w.$])({names}) = ({_NUMBER})", lambda match: _setting(*match.groups(), terms=terms), note
        )
    note = re.sub(_KEY, lambda match: _key(match[0], terms, own), note)
    note = re.sub(r"(?<![\w.,])\d+\.\d{5,}(?![\w.]\d)", _shorter, note)
    return note if note.partition(" ")[0].rstrip(":,") in own else sentence(note)


def _setting(name: str, value: str, *, terms: Terms) -> str:
    parameter = terms.parameter(name)
    return parameter.action(math.inf) if value == "inf" else f"{parameter.label} {parameter.amount(float(value))}"


def _key(key: str, terms: Terms, own: Collection[str]) -> str:
    if key in own or key.endswith(_FILE_ENDINGS):
        return key
    if key in terms.parameters:
        return f"the {terms.parameter(key).label}"
    if is_measure(key):
        return (
            f"the {terms.measure(key).words}" if "frequency" not in key else key.replace("_", " ").replace(".", " of ")
        )
    steps = key.split(".")
    if steps[0] == "parameters" and len(steps) == 2:
        return f"the parameter “{steps[1]}”"
    if steps[0] in _TABLES and len(steps) > 1:
        rest = " ".join(steps[2:]).replace("_", " ")
        return f"{steps[1]}’s {rest}" if rest else steps[1]
    return key.replace("_", " ").replace(".", " ") if min(map(len, steps)) > 1 else key


def _shorter(match: re.Match[str]) -> str:
    """Keep four digits, or as many as tell a share from 1."""
    value = float(match[0])
    nines = -math.floor(math.log10(1 - value)) - 1 if 0.9 < value < 1 else 0
    return f"{value:.{4 + nines}g}" if value < 1e4 else f"{value:,.0f}"
