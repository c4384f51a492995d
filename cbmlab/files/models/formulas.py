"""Formulas in a model file: "$name" stands for a parameter, and numbers may be joined by arithmetic."""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from analytic.errors import InputError
from cbmlab.files.models.number_places import Steps, wants_number
from sim.model.spec import FREE_TEXT, dotted, show, suggest

MAX_FORMULA_LENGTH = 300
PARAMETER_NAME = r"[A-Za-z_][A-Za-z0-9_]*"

_REFERENCE = re.compile(rf"\$({PARAMETER_NAME})")
_ARITHMETIC = re.compile(r"(?=.*[0-9.)]\s*[-+*/^])[-+*/^()0-9._eE\s]+", re.DOTALL)  # with an operator between numbers
_OPERATORS: dict[type[ast.operator], Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}


def substitute(table: dict[str, Any], parameters: Mapping[str, Any], kind: str, steps: Steps = ()) -> Any:
    """Return a table with every reference and formula replaced by its value. Names that it declares stay text."""
    names = set(_keys(table))

    def fill_in(text: str, at: Steps) -> Any:
        if not _REFERENCE.search(text) or text in names or dotted(at) in FREE_TEXT:
            return work_out(text, at)
        for name in _REFERENCE.findall(text):
            if name not in parameters:
                unknown = f'{dotted(at)} uses "${name}", which is not in [parameters].'
                raise InputError(f"{unknown} {suggest(name, parameters)}")
        whole = _REFERENCE.fullmatch(text.strip())
        return _with_texts(parameters[whole[1]], work_out, at) if whole else _calculate(text, parameters, dotted(at))

    def work_out(text: str, at: Steps) -> Any:
        return _calculate(text, {}, dotted(at)) if _is_arithmetic(text) and wants_number(kind, at) else text

    return _with_texts(table, fill_in, tuple(steps))


def worked_out(parameters: Mapping[str, Any], document: dict[str, Any]) -> dict[str, Any]:
    """Return the parameters with a number for each one such as "1/8760", unless the file uses it as text."""
    formulas = {name: value for name, value in parameters.items() if _is_arithmetic(value)}

    def spare_names(text: str, at: Steps) -> None:
        whole = _REFERENCE.fullmatch(text.strip())
        if whole and whole[1] in formulas and not wants_number(document.get("kind", "system"), at):
            del formulas[whole[1]]

    if formulas:
        _with_texts({key: item for key, item in document.items() if key not in FREE_TEXT}, spare_names, ())
    used = references(document) if formulas else ()
    numbers = {name: _calculate(text, {}, f"parameters.{name}") for name, text in formulas.items() if name in used}
    return {**parameters, **numbers}


def references(value: Any) -> set[str]:
    """Return the parameters that the data of a file refer to."""
    if isinstance(value, dict | list):
        return set().union(*map(references, value.values() if isinstance(value, dict) else value))
    return set(_REFERENCE.findall(value)) if isinstance(value, str) else set()


def _keys(value: Any) -> Iterator[str]:
    if isinstance(value, dict):
        yield from value
        for item in value.values():
            yield from _keys(item)


def _with_texts(value: Any, change: Callable[[str, Steps], Any], steps: Steps) -> Any:
    """Return a copy of some data in which each text has been changed."""
    if isinstance(value, dict):
        return {key: _with_texts(item, change, (*steps, str(key))) for key, item in value.items()}
    if isinstance(value, list):
        return [_with_texts(item, change, (*steps, index)) for index, item in enumerate(value)]
    return change(value, steps) if isinstance(value, str) else value


def _is_arithmetic(value: object) -> bool:
    return isinstance(value, str) and _ARITHMETIC.fullmatch(value) is not None


def _calculate(formula: str, parameters: Mapping[str, Any], place: str) -> float:
    """Work a formula out from its syntax tree, so that nothing but arithmetic can happen."""
    operands = {f"p_{name}": parameters[name] for name in _REFERENCE.findall(formula)}
    try:
        if len(formula) > MAX_FORMULA_LENGTH or "#" in formula:
            raise SyntaxError
        tree = ast.parse(_REFERENCE.sub(r"p_\1", formula).replace("^", "**").strip(), mode="eval")
        value = _value(tree.body, operands)
        if not operands and not math.isfinite(value):  # an overflow must not pass for "never"
            raise OverflowError("too large")
    except (SyntaxError, RecursionError):
        allowed = f"numbers, numeric $parameters, + - * / ^ and brackets, in {MAX_FORMULA_LENGTH} characters"
        raise InputError(f"{place} is {show(formula)}; a formula may hold only {allowed}.") from None
    except (ArithmeticError, ValueError) as error:
        values = ", ".join(f"{name[2:]} = {value}" for name, value in operands.items())
        at = f" at {values}" if values else ""
        raise InputError(f"{place} is {show(formula)}, which has no value{at} ({error}).") from None
    return value


def _value(node: ast.expr, operands: Mapping[str, Any]) -> float:
    number: object = None
    match node:
        case ast.BinOp(left, sign, right) if type(sign) in _OPERATORS:
            return _OPERATORS[type(sign)](_value(left, operands), _value(right, operands))
        case ast.UnaryOp(ast.USub(), operand):
            return -_value(operand, operands)
        case ast.Constant(constant):
            number = constant
        case ast.Name(name):
            number = operands.get(name)
    if isinstance(number, bool) or not isinstance(number, int | float):
        raise SyntaxError
    return float(number)
