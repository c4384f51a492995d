"""A range in [optimize] with `each`, written out as one parameter and one range for every tag or type."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from analytic.errors import InputError
from cbmlab.files.models.formulas import references, substitute
from cbmlab.files.models.register.plain_names import INTERVALS, interval_place
from cbmlab.files.models.register.recipes import Recipe, with_value
from sim.model.spec import dotted, show, suggest


@dataclass
class Decisions:
    """The parameters that stand for one that was declared once. Each is named like `interval.P-101`."""

    shared: dict[str, dict[str, Any]] = field(default_factory=dict)  # by declared name: each one's present value
    groups: dict[str, list[str]] = field(default_factory=dict)  # the names that set several at once
    without_range: set[str] = field(default_factory=set)
    notes: list[str] = field(default_factory=list)

    def share_out(self, name: str, span: Mapping[str, Any], recipes: list[Recipe], values: Mapping[str, Any]) -> None:
        """Give a parameter of its own to every tag or type that uses `name`, and tell the recipes."""
        each = span["each"]
        if each not in ("tag", "type"):
            raise InputError(f'optimize.{name}.each is {show(each)}; it must be "tag" or "type".')
        if name not in values and name not in INTERVALS:
            raise InputError(f"optimize.{name} is not in [parameters]. {suggest(name, [*values, *INTERVALS])}")
        present = self.shared[name] = {}
        fixed = []
        for recipe in recipes:
            if (found := _present(name, recipe, values)) is None:
                continue
            value, is_own, table, source = found
            if is_own and each == "type":
                fixed.append(recipe.name)
                continue
            member = f"{name}.{recipe.name if each == 'tag' else recipe.tag.type or recipe.name}"
            if isinstance(value, bool) or not isinstance(value, int | float):
                raise InputError(f"{recipe.where}: {member} is {show(value)}; a decision must be a number.")
            if present.setdefault(member, value) != value:
                raise InputError(f'{recipe.where}: {member} differs between the tags of the type; use each = "tag".')
            recipe.table, recipe.aliases[name] = table, member
            labels = (recipe.tag.type, recipe.tag.parent) if each == "tag" else ()
            for group in filter(None, (name, source, *(label and f"{name}.{label}" for label in labels))):
                self.groups.setdefault(group, []).append(member)
        if not present:
            why = "every row gives its own" if fixed else "no tag of the register has one"
            raise InputError(f"optimize.{name} asks for a decision for each {each}, but {why}; remove each.")
        for member in present:
            self.groups.pop(member, None)  # a tag that is named like its type or parent
        if fixed:
            self.notes.append(f"{listed(fixed)}: the register's own {name} stands, whatever the type's is.")
        if name in references(dict(span)) and (never := [each for each in present if math.isinf(present[each])]):
            self.without_range.update(never)
            self.notes.append(f"{listed(never)}: left at inf, of which the range in [optimize] can be no multiple.")

    def ranges(self, table: dict[str, Any], values: Mapping[str, Any], kind: str) -> dict[str, Any]:
        """Return [optimize] with its formulas worked out. In a range with `each`, its own name is the present value."""
        written: dict[str, Any] = {}
        for name, item in table.items():
            if name not in self.shared:
                written |= substitute({name: item}, values, kind, ["optimize"])
                continue
            span, known = {key: value for key, value in item.items() if key != "each"}, dict[object, Any]()
            others = {other: values[other] for other in references(span) if other in values}
            for member, value in self.shared[name].items():
                if member not in self.without_range:
                    if value not in known:
                        known[value] = substitute(span, others | {name: value}, kind, ["optimize", name])
                    written[member] = known[value]
        return written


def _present(name: str, recipe: Recipe, values: Mapping[str, Any]) -> tuple[Any, bool, dict[str, Any], str] | None:
    """Return a tag's value, whether its row gives it, its table with "$name" in place, and any parameter replaced."""
    own = recipe.own_values
    if name in values:
        if taken := recipe.replaced.get(f"${name}"):  # a cell that took the parameter's place is its present value
            cell = recipe.cells[taken]
            return cell.value, cell.where == recipe.where, with_value(recipe.table, taken, f"${name}"), ""
        uses = name in references(recipe.table)
        return (own.get(name, values[name]), name in own, recipe.table, "") if uses else None
    if (place := interval_place(recipe, name)) is None:
        return None
    written = recipe.at(*place)
    if references(written) & recipe.aliases.keys():
        raise InputError(f"optimize.{name} is a second decision on {dotted(place)} of {recipe.name}; keep one.")
    value = substitute(with_value({}, place, written), {**values, **own}, "system", ("components", recipe.name))
    is_own = (place in recipe.cells and recipe.cells[place].where == recipe.where) or references(written) & own.keys()
    source = written[1:] if isinstance(written, str) and written[1:] in values else ""
    return value[place[0]][place[1]], bool(is_own), with_value(recipe.table, place, f"${name}"), source


def listed(names: list[str]) -> str:
    """Name the first few."""
    return ", ".join(names[:5]) + f" and {len(names) - 5:,} more" * (len(names) > 5)
