"""A fit as a model file: whole enough to run alone, and fit to be included in a larger model."""

import dataclasses
import re
from collections.abc import Mapping, Sequence
from typing import Any

from analytic.errors import InputError
from analytic.fitting.maximum import Maximum
from cbmlab.files.models.documents import FORMAT
from cbmlab.files.models.loading import load
from cbmlab.files.models.toml_writing import section
from cbmlab.tasks.fit.options import Options

DEFAULT_COMPONENT = "part"

_DIGITS = 12


@dataclasses.dataclass(frozen=True)
class Policy:
    """The maintenance that a kind of fit leads to. Each cost in `needs` is a parameter that its keys may use."""

    keys: Mapping[str, Any]  # of the component
    decisions: Mapping[str, tuple[float, Mapping[str, Any]]]  # a first value and the range to search
    needs: tuple[str, ...] = ("failure_cost", "preventive_cost")


@dataclasses.dataclass(frozen=True)
class Piece:
    """A fitted component. Its keys refer to the fitted values and to `settings` as "$name"."""

    options: Options
    found: Maximum
    time_unit: str | None
    keys: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    policy: Policy | None = None
    settings: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    record: Mapping[str, Any] = dataclasses.field(default_factory=dict)  # more for the uncertainty table
    horizon: float | None = None  # for a model that has no long run until it has a policy
    obstacle: str | None = None  # why no model can be written, and what to do about it

    @property
    def costs_needed(self) -> list[str]:
        """The options that must still be given for a model with a policy."""
        needs = self.policy.needs if self.policy else ()
        return [f"--{cost.replace('_', '-')}" for cost in needs if getattr(self.options, cost) is None]

    def document(self, description: str) -> dict[str, Any]:
        """Return the model as the plain data of a file."""
        if self.obstacle is not None:
            raise InputError(f"a model file needs more than this fit has: {self.obstacle}.")
        name, policy = self.options.component or DEFAULT_COMPONENT, self._priced_policy()
        parameters, keys = {**self.found.values, **self.settings}, {"corrective": {}, **self.keys}
        document: dict[str, Any] = {"format": FORMAT, "title": f"Fitted model of {name}", "description": description}
        document |= {"time_unit": self.time_unit} if self.time_unit else {}
        document |= {"horizon": self.horizon} if self.horizon and not policy else {}
        if policy:
            parameters |= {cost: getattr(self.options, cost) for cost in policy.needs}
            parameters |= {decision: first for decision, (first, _) in policy.decisions.items()}
            keys |= policy.keys
        document |= {"parameters": self._renamed(parameters), "components": {name: self._referring(keys)}}
        if policy:
            ranges = {decision: dict(limits) for decision, (_, limits) in policy.decisions.items()}
            document["optimize"] = {"minimize": "cost_rate", **self._renamed(ranges)}
        if self.found.covariance.any() or "resampled" in self.record:
            document["uncertainty"] = {name: self._uncertainty()}
        load(document)
        return document

    def _priced_policy(self) -> Policy | None:
        """Return the policy if its costs were given. A cost is never made up."""
        if self.policy is None or not self.options.given(*self.policy.needs):
            return None
        if self.costs_needed:
            raise InputError(f"a model with costs needs them all; add {' and '.join(self.costs_needed)}.")
        return self.policy

    def _uncertainty(self) -> dict[str, Any]:
        record = {
            "parameters": list(self._renamed(self.found.values)),
            "scales": [parameter.scale for parameter in self.found.parameters],
            "covariance": self.found.covariance.tolist(),
        }
        record |= {key: self._renamed(item) if key == "counts" else item for key, item in self.record.items()}
        return record | (
            {"resampled": [self._prefix + name for name in self.record["resampled"]]} if "resampled" in record else {}
        )

    @property
    def _prefix(self) -> str:
        """Named components prefix their parameters, so that one model can include several fits."""
        return f"{identifier(self.options.component)}_" if self.options.component else ""

    def _renamed(self, parameters: Mapping[str, Any]) -> dict[str, Any]:
        return {self._prefix + name: value for name, value in parameters.items()}

    def _referring(self, value: Any) -> Any:
        if isinstance(value, Mapping):
            return {key: item if key == "name" else self._referring(item) for key, item in value.items()}
        if isinstance(value, list):
            return [self._referring(item) for item in value]
        return value.replace("$", f"${self._prefix}") if isinstance(value, str) else value


def model_text(document: Mapping[str, Any], costs_needed: Sequence[str]) -> str:
    """Return the plain data of a fitted model as a file that a person can read and edit."""
    head = {key: value for key, value in document.items() if not isinstance(value, dict)}
    sections = [
        "# Written by cbmlab fit. Work takes no time here; add durations, crews and spares as in any model.\n"
        + section((), head, _DIGITS),
        section(("parameters",), document["parameters"], _DIGITS),
        *(section(("components", name), keys, _DIGITS) for name, keys in document["components"].items()),
    ]
    if "system" in document:
        remark = "# One unit of each kind, so that the costs add up. A model that includes this one gives its own.\n"
        sections.append(remark + section(("system",), document["system"], _DIGITS))
    if "optimize" in document:
        sections.append(section(("optimize",), document["optimize"], _DIGITS))
    else:
        flags = " and ".join(costs_needed)
        sections.append(
            f"# There are no costs and no policy yet. For a model to optimize, fit again with\n# {flags}.\n"
        )
    remark = "# What the fit leaves uncertain. cbmlab propagate shows what that does to the cost and the best policy.\n"
    for name, record in document.get("uncertainty", {}).items():
        sections.append(remark + section(("uncertainty", name), record, _DIGITS))
        remark = ""
    return "\n".join(sections)


def identifier(name: str) -> str:
    """Return a name in the letters that a parameter may have. Distinct words of other scripts stay distinct."""
    spelled = re.sub(r"\w", lambda letter: letter[0] if letter[0].isascii() else f"u{ord(letter[0]):x}", name)
    return re.sub(r"^(?=\d)|^$", "_", re.sub(r"\W+", "_", spelled).strip("_"))


def search(first: float, low: float, high: float, log: bool = True) -> tuple[float, dict[str, Any]]:
    """Return a decision's first value and its range, rounded for reading."""
    first, low, high = (float(f"{value:.4g}") for value in (first, low, high))
    return min(max(first, low), high), {"low": low, "high": high} | ({"log": True} if log else {})


def age_policy(age: tuple[float, Mapping[str, Any]], effect: object = None) -> Policy:
    """Return replacement at an age, with corrective work that has `effect` or else renews the unit."""
    corrective = {"cost": "$failure_cost"} | ({"effect": effect} if effect else {})
    return Policy(
        {"corrective": corrective, "preventive": {"at_age": "$pm_age", "cost": "$preventive_cost"}}, {"pm_age": age}
    )


def inspection_policy(
    options: Options, life: float, threshold: Mapping[str, str], decision: Mapping[str, tuple[float, Mapping[str, Any]]]
) -> Policy:
    """Return periodic inspection with replacement at a threshold, for a unit that lasts about `life`."""
    keys: dict[str, Any] = {
        "corrective": {"cost": "$failure_cost"},
        "work": {"replacement": {"cost": "$preventive_cost"}},
        "inspection": {
            "interval": "$interval",
            "cost": "$inspection_cost",
            "thresholds": [{**threshold, "work": "replacement"}],
        },
    }
    needs: tuple[str, ...] = ("failure_cost", "preventive_cost", "inspection_cost")
    if options.undetected_cost is not None:
        keys |= {"hidden": True, "failed_cost_rate": "$undetected_cost"}
        needs += ("undetected_cost",)
    return Policy(keys, {"interval": search(life / 10, life / 100, 1.5 * life), **decision}, needs)
