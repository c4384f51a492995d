"""From the definitions in a file to the tree below one gate."""

import math
import os
from collections.abc import Mapping
from graphlib import CycleError, TopologicalSorter
from numbers import Real
from pathlib import Path
from typing import Any

from analytic.errors import InputError
from cbmlab.files.open_psa.elements import Element, number_in, parse
from cbmlab.files.safe_io import read_bytes, unicode_encoding
from sim.model.fault_tree import BasicEvent, FaultTree, Vote
from sim.model.spec import show, suggest

MAX_FILE_BYTES = 10 * 2**20
_CONTAINERS = ("define-fault-tree", "define-component", "model-data")
_EVENTS = ("define-gate", "define-basic-event", "define-house-event")
_REFERENCES = ("gate", "basic-event", "house-event", "event")
_TIME_UNITS = {"hours": "hour", "hours-1": "hour", "years": "year", "years-1": "year"}


def read_fault_tree(file: str | os.PathLike[str], top: str | None, parameters: Mapping[str, Any]) -> FaultTree:
    """Read the tree of the gate `top`, or else of the one gate that no other uses."""
    data = read_bytes(Path(file), MAX_FILE_BYTES)
    try:  # editors save as Unicode, and leave the declaration as it was
        source: str | bytes = data.decode(unicode_encoding(data))
    except UnicodeDecodeError:
        source = data
    root = parse(source)
    if root.tag != "opsa-mef":
        root.refuse("is no Open-PSA model, which starts with <opsa-mef>.")
    return _Reader(root, parameters).tree(top)


class _Reader:
    def __init__(self, root: Element, settings: Mapping[str, Any]) -> None:
        self._definitions: dict[str, Element] = {}
        self._parameters: dict[str, Element] = {}
        self._named_gates: set[str] = set()
        self._collect(root)
        for name, value in settings.items():
            if name not in self._parameters:
                raise InputError(f'there is no parameter "{name}". {suggest(name, self._parameters)}')
            if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < math.inf:
                raise InputError(f'the parameter "{name}" is set to {show(value)}; it must be a number, zero or more.')
        self._values: dict[str, float | None] = {name: float(value) for name, value in settings.items()}
        self._gates: dict[str, Vote] = {}
        self._events: dict[str, BasicEvent] = {}
        self._waiting: list[str] = []
        self._time_unit: str | None = None

    def tree(self, top: str | None) -> FaultTree:
        gates = [name for name, element in self._definitions.items() if element.tag == "define-gate"]
        if top is None:
            top = self._only_top(gates)
        elif top not in gates:
            raise InputError(f"top is {show(top)}, but there is no such gate. {suggest(str(top), gates)}")
        self._waiting.append(top)
        for name in self._waiting:  # which grows meanwhile
            if name not in self._gates and name not in self._events:
                self._define(name, self._definitions[name])
        try:
            order = list(TopologicalSorter({name: gate.inputs for name, gate in self._gates.items()}).static_order())
        except CycleError as error:
            circle = [name for name in reversed(error.args[1]) if name in self._definitions]
            self._definitions[circle[0]].refuse(f"depends on itself ({' > '.join(circle[:12])}); break the circle.")
        events = {name: self._events[name] for name in self._definitions if name in self._events}
        ordered = {name: self._gates[name] for name in order if name in self._gates}
        return FaultTree(top, ordered, events, self._time_unit or "hour")

    def _only_top(self, gates: list[str]) -> str:
        tops = [name for name in gates if name not in self._named_gates] or gates[:1]  # the latter lies in a circle
        if not tops:
            raise InputError("there is no <define-gate>, and so no top event; add one.")
        if len(tops) > 1:
            names = ", ".join(tops[:10]) + ", ..." * (len(tops) > 10)
            raise InputError(f"there are {len(tops)} top events ({names}); choose one with --top.")
        return tops[0]

    def _collect(self, container: Element) -> None:
        for element in container.children:
            if element.tag in _CONTAINERS:
                self._collect(element)
            elif element.tag in (*_EVENTS, "define-parameter"):
                table = self._definitions if element.tag in _EVENTS else self._parameters
                if (first := table.setdefault(element.get("name"), element)) is not element:
                    element.refuse(f"has the name of the definition on line {first.line}; rename one.")
                self._note_references(element)
            else:
                element.refuse("is not covered. A file may define gates, basic events, house events and parameters.")

    def _note_references(self, element: Element) -> None:
        for child in element.children:
            if child.tag in _REFERENCES:
                self._named_gates.add(child.get("name"))
            self._note_references(child)

    def _define(self, name: str, element: Element) -> None:
        if element.tag == "define-gate":
            self._gates[name] = self._vote(element.only_child("formula"), name)
        elif element.tag == "define-house-event":
            self._gates[name] = _constant(element.only_child("<constant>")) if element.children else Vote(1, ())
        else:
            self._events[name] = self._event(element.only_child("probability or <exponential>"))

    def _vote(self, formula: Element, gate: str) -> Vote:
        if formula.tag in _REFERENCES:
            return Vote(1, (self._input(formula, gate),))
        if formula.tag == "constant":
            return _constant(formula)
        if formula.tag not in ("and", "or", "atleast"):
            formula.refuse(
                f'in the gate "{gate}" is not covered. The gates of a coherent tree are and, or and atleast.'
            )
        inputs = [self._input(child, gate) for child in formula.children]
        different = tuple(dict.fromkeys(inputs))
        if not inputs:
            formula.refuse(f'in the gate "{gate}" has no inputs; give it some.')
        if formula.tag != "atleast":
            return Vote(1 if formula.tag == "or" else len(different), different)
        k = number_in(formula, "min")
        if not (1 <= k <= len(inputs) and k.is_integer()):
            formula.refuse(f'in the gate "{gate}" has min={k:g}; it must be a whole number from 1 to {len(inputs)}.')
        if len(different) < len(inputs):
            formula.refuse(f'in the gate "{gate}" lists an input twice; list each once.')
        return Vote(int(k), different)

    def _input(self, element: Element, gate: str) -> str:
        if element.tag not in _REFERENCES:
            vote = self._vote(element, gate)
            name = f"\n{len(self._gates)}"  # which no definition can have
            self._gates[name] = vote
            return name
        name = element.get("name")
        if name not in self._definitions:
            element.refuse(f"is never defined. {suggest(name, self._definitions)}")
        kind = self._definitions[name].tag.removeprefix("define-")
        if (element.attributes.get("type", kind) if element.tag == "event" else element.tag) != kind:
            element.refuse(f"is defined as a {kind}; refer to it as one.")
        self._waiting.append(name)
        return name

    def _event(self, law: Element) -> BasicEvent:
        if law.tag == "exponential":
            if len(law.children) != 2:
                law.refuse(f"holds {len(law.children)} elements; it must hold a rate and a time.")
            rate, time = (self._value(child) for child in law.children)
            return law.refuse("must have its rate first.") if rate is None else BasicEvent(rate=rate, time=time)
        chance = self._value(law)
        if chance is None or chance > 1:
            law.refuse(f"is {'a time' if chance is None else f'{chance:g}'}; a probability must lie from 0 to 1.")
        return BasicEvent(chance)

    def _value(self, element: Element, depth: int = 0) -> float | None:
        """Return a number, or None for the mission time."""
        if element.tag == "system-mission-time":
            self._note_unit(element)
            return None
        if element.tag in ("float", "int"):
            value = number_in(element, "value")
            return value if 0 <= value < math.inf else element.refuse(f"is {value:g}; it must be zero or more.")
        if element.tag != "parameter":
            element.refuse("is not covered. An event takes a number or <exponential>, with numbers or parameters.")
        name = element.get("name")
        if name not in self._parameters:
            element.refuse(f"is never defined. {suggest(name, self._parameters)}")
        if depth > 50:
            element.refuse("is defined by itself, or through more than 50 others; give it a number.")
        self._note_unit(element)
        self._note_unit(self._parameters[name])
        if name not in self._values:
            self._values[name] = self._value(self._parameters[name].only_child("number"), depth + 1)
        return self._values[name]

    def _note_unit(self, element: Element) -> None:
        unit = element.attributes.get("unit", "float")
        if unit in ("bool", "int", "float", "demands"):
            return
        self._time_unit = self._time_unit or _TIME_UNITS.get(unit)
        if unit not in _TIME_UNITS or _TIME_UNITS[unit] != self._time_unit:
            element.refuse(f"has unit={show(unit)}, but units are not converted; use hours throughout, or years.")


def _constant(element: Element) -> Vote:
    if element.tag != "constant" or element.get("value") not in ("true", "false"):
        element.refuse('must be <constant value="true"/> or <constant value="false"/>.')
    return Vote(int(element.get("value") == "false"), ())
