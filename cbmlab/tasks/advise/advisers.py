"""The advice on one asset after another, and what had to be assumed on the way."""

import functools
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, cast

from cbmlab.files.models.loading import load
from cbmlab.output.terms import Terms
from cbmlab.tasks.advise.assets import Asset
from cbmlab.tasks.advise.conditions import Settings
from sim.model.study import Study
from sim.model.system import Model
from sim.prognosis.assessment import Adviser, Assessment, plant_of_units
from sim.prognosis.survival import Condition


@dataclass(frozen=True)
class AssetAdvice(Assessment):
    """The assessment of one asset. `condition` holds the readings that it rests on."""

    asset: str
    component: str
    condition: Mapping[str, Any]


class Advisers:
    """Advises on the assets of a model. For a tag, `component` in the advice is its type."""

    def __init__(self, study: Study, within: float | None) -> None:
        model = cast(Model, study.model)
        self._study, self._model, self._within = study, model, within
        self._tags = {tag.casefold(): tag for tag in model.tags}
        plant = plant_of_units(model)
        self._adviser = functools.cache(lambda name: Adviser(model, name, plant))
        self._assess = functools.cache(self._assessment)
        self._doubted: dict[str, dict[str, None]] = {}
        self._advised: dict[str, None] = {}

    def tag(self, asset: str) -> str | None:
        """Return the tag that an asset's name stands for."""
        return self._tags.get(asset.casefold())

    def advise(self, name: str, asset: Asset) -> AssetAdvice:
        """Assess an asset that is a copy of the component `name`."""
        self._advised[name] = None
        learnt = {} if asset.condition.failed else self._adviser(name).learn(asset.condition)
        shown = asset.shown | {f"{process}_rate": found.rate for process, found in learnt.items()}
        for found in learnt.values():
            for doubt in found.doubts:
                self._doubted.setdefault(doubt, {})[asset.name] = None
        kind = getattr(self._model.tags.get(name), "type", None) or name
        return AssetAdvice(
            **vars(self._assess(name, asset.condition, asset.settings)),
            asset=asset.name,
            component=kind,
            condition=shown,
        )

    def _assessment(self, name: str, condition: Condition, settings: Settings) -> Assessment:
        """An asset with parameters of its own has a model of its own, but its risk covers the same time as others'."""
        usual = self._adviser(name).assess(condition, self._within)
        if not (own := {key: value for key, value in settings if key in self._study.parameters}):
            return usual
        return Adviser(cast(Model, load(self._study, own).model), name).assess(condition, usual.within)

    def notes(self) -> list[str]:
        """Return, and then forget, what was doubted or assumed."""
        notes = [
            f"for {', '.join(list(names)[:10])}{', ...' * (len(names) > 10)}, {doubt}."
            for doubt, names in self._doubted.items()
        ]
        notes += dict.fromkeys(note for name in self._advised for note in self._assumptions(self._adviser(name)))
        self._doubted, self._advised = {}, {}
        return notes

    def _assumptions(self, adviser: Adviser) -> Iterator[str]:
        component, of_tags = adviser.component, bool(self._tags)  # whose figures differ, and would each make a note
        if self._within is None and not component.given("inspection", "hazard"):
            if of_tags:
                yield "where nothing is inspected, the chance of failure covers about a tenth of a life. See --within."
            else:
                window = Terms(self._model.time_unit).time(adviser.usual_window)
                yield f"the model has no inspections, so the chance of failure covers {window}. See --within."
        if component.preventive and component.preventive.every:
            every = "" if of_tags else f" every {component.preventive.every:g}"
            yield f"block replacement{every} goes by the calendar, and is not listed."
        if any(process.noise_sd and process.variation is None for process in component.degradation.values()):
            yield "each reading is taken as the true level, as the policy takes it."
        if component.modes and any(work.effect.given("kijima_1", "kijima_2", "renew") for _, work in component.jobs()):
            yield "age is taken as the virtual age of every failure mode, although some work lowers that."
        if component.hazard and component.hazard.parts > 1:
            yield "every part of a unit counts as working."
