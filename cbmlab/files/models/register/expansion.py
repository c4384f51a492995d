"""A model file with a register: read once, and then built quickly for any parameters."""

import math
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from analytic.errors import InputError
from cbmlab.files.models.documents import Document
from cbmlab.files.models.formulas import references, substitute
from cbmlab.files.models.register.assets import Reader, Vocabulary, register_file
from cbmlab.files.models.register.checks import doubts
from cbmlab.files.models.register.decisions import Decisions, listed
from cbmlab.files.models.register.names import placed_names, with_tags
from cbmlab.files.models.register.plain_names import INTERVALS, PLAIN, fill_in, interval_place
from cbmlab.files.models.register.plan_names import plan_register
from cbmlab.files.models.register.recipes import Recipe, token
from cbmlab.files.models.register.workbook import USUAL_GOAL, with_sheets
from sim.model.component import Component
from sim.model.dates import Date
from sim.model.layout import MAX_UNITS
from sim.model.spec import FREE_TEXT, Header, Name, Spec, show
from sim.model.tags import Tag

_SYSTEM = Vocabulary("system", Component, PLAIN, fill_in, MAX_UNITS)
_USUAL_GOAL_NOTE = (
    "The workbook has no rows for optimize, so that command seeks the least cost_rate by the interval of each tag, "
    "from a tenth of the present one to ten times it."
)


class _Basis(Spec):
    """The keys of a model on which the reading of its register rests."""

    time_unit: Name = "time unit"
    start: Date | None = None
    currency: Name | None = None


class Register:
    """The tags of a model file, and the parameters and decisions that they bring."""

    def __init__(self, document: Document, folder: Path, parameters: Mapping[str, Any], is_workbook: bool) -> None:
        kind = document.get("kind", "system")
        if kind == "state-graph":
            raise InputError("a state graph has no components, and so no register; remove it.")
        words = _SYSTEM if kind == "system" else plan_register(kind)
        self._words, self._declared, self._folder = words, dict(parameters), folder
        self._body = {key: item for key, item in document.items() if key not in (*Header.file_keys, "register")}
        types = self._body.pop("components", {})
        if not isinstance(types, Mapping):
            raise InputError(f"components is {show(types)}; beside a register it must hold a table for each type.")
        basis = {key: document[key] for key in _Basis.model_fields if key in document}
        if used := references([basis, document["register"]]):
            raise InputError(f'the register is read once, so "${min(used)}" cannot say how; write its value there.')
        settings = _Basis.read(basis)
        if words.kind != "system":  # a plan has no calendar, and needs these keys for its register alone
            self._body = {key: item for key, item in self._body.items() if key not in ("start", "currency")}
        reader = Reader(words, folder, parameters, settings.time_unit, settings.start, settings.currency)
        source, frame = register_file(document["register"], "register")
        source = with_sheets(source, folder, bool(types))
        self.recipes, self.notes = reader.recipes(source, types, frame=frame), reader.notes
        self._add_other_components(types)
        self.tags = {recipe.name: recipe.tag for recipe in self.recipes}
        self._optimize = document.get("optimize", {})
        if is_workbook and not self._optimize and any(_has_interval(recipe) for recipe in self.recipes):
            self._optimize = USUAL_GOAL
            self.notes.append(_USUAL_GOAL_NOTE)
        self._decisions = Decisions()
        self._share_decisions(types)
        self._rest_uses = sorted(references({k: item for k, item in self._body.items() if k not in FREE_TEXT}))
        self._last: tuple[object, Document] | None = None

    @property
    def parameters(self) -> dict[str, Any]:
        """The file's parameters, with one for each tag or type in place of those that have `each`."""
        shared = self._decisions.shared
        kept = {name: value for name, value in self._declared.items() if name not in shared}
        return kept | {member: value for members in shared.values() for member, value in members.items()}

    @property
    def groups(self) -> dict[str, tuple[str, ...]]:
        """The names that stand for several parameters."""
        return {name: tuple(dict.fromkeys(members)) for name, members in self._decisions.groups.items()}

    @property
    def times(self) -> set[str]:
        """The decisions with `each` that are intervals."""
        places = [(recipe, interval_place(recipe, name)) for recipe in self.recipes for name in INTERVALS]
        written = [recipe.at(*place) for recipe, place in places if place]
        return {name for name in self._decisions.shared if f"${name}" in written}

    def goal(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        """Return the [optimize] table with a plain range for each decision."""
        return self._decisions.ranges(self._optimize, parameters, self._words.kind)

    def model(self, parameters: Mapping[str, Any], read: Callable[[Document, Path], Header]) -> Header:
        """Build the model. Components, and the tables around them, are kept while their parameters stay the same."""
        words = self._words
        components = {recipe.name: recipe.build(words.spec, words.kind, parameters) for recipe in self.recipes}
        key = [token(parameters.get(name)) for name in self._rest_uses]
        try:
            if self._last is not None and self._last[0] == key:
                return read(self._last[1] | {"components": components}, self._folder)
            rest = self._rest(parameters, components)
            model = read(rest | {"components": components}, self._folder)
        except InputError as error:
            raise InputError("\n".join(map(self._blame, str(error).splitlines()))) from None
        if self._last is None:
            self.notes += doubts(model, self.recipes)
        # A model's own shocks have the components' beta factors and coverage worked in, so those are kept as written.
        built = {name: getattr(model, name) for name in model.model_fields_set - {"shocks"}}
        self._last = key, built | {name: item for name, item in rest.items() if name == "shocks"}
        return model

    def _rest(self, parameters: Mapping[str, Any], components: Mapping[str, Any]) -> Document:
        body = with_tags(substitute(self._body, parameters, self._words.kind), self.tags)
        system = body.get("system", {})
        placed = any(getattr(component, "subsystem", None) for component in components.values())
        if isinstance(system, dict) and "structure" not in system and not placed:
            body["system"] = system | {"structure": {"series": list(components)}}
            note = "The model has no system.structure, so all tags are in series: the system is down while any one is."
            self.notes += [note] * (note not in self.notes and len(components) > 1)
        if self._words.kind != "system":
            own = body.get("notes", [])
            return body | {"notes": [*own, *self.notes] if isinstance(own, list) else own}
        if "tags" in body:
            raise InputError("tags is filled in from the register; remove it.")
        return body | {"tags": self.tags}

    def _add_other_components(self, types: Mapping[str, Any]) -> None:
        """A component that is no row's type is a unit of its own if the structure names it, and is else left out."""
        placed, used = set(placed_names(self._body)), {recipe.tag.type for recipe in self.recipes}
        taken = {name for recipe in self.recipes for name in (recipe.name, recipe.tag.parent)}
        idle = [name for name in types if name not in used]
        kept = [name for name in idle if name in placed]
        for name in kept:
            if name in taken:
                raise InputError(f"components.{name} has the name of a tag or parent in the register; rename it.")
            if not isinstance(types[name], dict):
                raise InputError(f"components.{name} is {show(types[name])}; it must be a table.")
            self.recipes.append(Recipe(name, Tag(type=name), "", types[name]))
        if kept:
            self.notes.append(
                f"{listed(kept)}: the type of no row, but in the structure, and so in the model as it is."
            )
        if left := [name for name in idle if name not in placed]:
            self.notes.append(f"{listed(left)}: the type of no row and not in the structure, and so left out.")

    def _share_decisions(self, types: Mapping[str, Any]) -> None:
        if not isinstance(self._optimize, dict):
            return
        outside = references({key: item for key, item in self._body.items() if key not in FREE_TEXT})
        for name, span in self._optimize.items():
            if isinstance(span, dict) and "each" in span:
                if name in outside:
                    raise InputError(
                        f'optimize.{name} has each, so only components may use "${name}"; split it in two.'
                    )
                self._decisions.share_out(name, span, self.recipes, self._declared)
            elif name in INTERVALS and name not in self._declared:
                raise InputError(
                    f'optimize.{name} is not in [parameters]; for the register\'s, add each = "tag" or "type".'
                )
        self.notes += self._decisions.notes
        used = outside.union(*(recipe.sources.values() for recipe in self.recipes), self._decisions.shared)
        idle = [name for name in self._declared if name not in used and name in references(dict(types))]
        if dropped := [name for name in idle if name in self._optimize]:
            self._optimize = {name: item for name, item in self._optimize.items() if name not in dropped}
            self._optimize = self._optimize if any(name in used for name in self._optimize) else {}
            self.notes.append(f"{listed(dropped)}: no decision, since the register or each leaves no tag that uses it.")

    def _blame(self, line: str) -> str:
        about = [
            each for each in self.recipes if line.startswith((f"components.{each.name}.", f"components.{each.name} "))
        ]
        return max(about, key=lambda each: len(each.name)).blame(line) if about else line


def _has_interval(recipe: Recipe) -> bool:
    place = interval_place(recipe, "interval")
    return place is not None and recipe.at(*place) != math.inf
