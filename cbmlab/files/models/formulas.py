"""Parameters in a model file: "$name" stands for a value, and numbers may be joined by arithmetic."""

import ast
import math
import operator
import re
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from analytic.errors import InputError
from sim.model.spec import FREE_TEXT, show, suggest

MAX_FORMULA_LENGTH = 300
PARAMETER_NAME = r"[A-Za-z_][A-Za-z0-9_]*"

_REFERENCE = re.compile(rf"\$({PARAMETER_NAME})")
_OPERATORS: dict[type[ast.operator], Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}


def substitute(table: dict[str, Any], parameters: Mapping[str, Any], place: str = "") -> Any:
    """Return a table with every reference and formula replaced by its value. Names that it declares stay text."""
    return _filled_in(table, parameters, place, set(_keys(table)))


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


def _filled_in(value: Any, parameters: Mapping[str, Any], place: str, names: set[str]) -> Any:
    if isinstance(value, dict):
        prefix = f"{place}." if place else ""
        return {key: _filled_in(item, parameters, f"{prefix}{key}", names) for key, item in value.items()}
    if isinstance(value, list):
        return [_filled_in(item, parameters, f"{place}[{index}]", names) for index, item in enumerate(value)]
    if not isinstance(value, str) or place in FREE_TEXT or value in names or not _REFERENCE.search(value):
        return value
    for name in _REFERENCE.findall(value):
        if name not in parameters:
            raise InputError(f'{place} uses "${name}", which is not in [parameters]. {suggest(name, parameters)}')
    whole = _REFERENCE.fullmatch(value.strip())
    return parameters[whole[1]] if whole else _calculate(value, parameters, place)


def _calculate(formula: str, parameters: Mapping[str, Any], place: str) -> float:
    """Work a formula out from its syntax tree, so that nothing but arithmetic can happen."""
    operands = {f"p_{name}": parameters[name] for name in _REFERENCE.findall(formula)}
    try:
        if len(formula) > MAX_FORMULA_LENGTH or "#" in formula:
            raise SyntaxError
        tree = ast.parse(_REFERENCE.sub(r"p_\1", formula).replace("^", "**").strip(), mode="eval")
        return _value(tree.body, operands)
    except (SyntaxError, RecursionError):
        allowed = f"numbers, numeric $parameters, + - * / ^ and brackets, in {MAX_FORMULA_LENGTH} characters"
        raise InputError(f"{place} is {show(formula)}; a formula may hold only {allowed}.") from None
    except (ArithmeticError, ValueError) as error:
        values = ", ".join(f"{name[2:]} = {value}" for name, value in operands.items())
        raise InputError(f"{place} is {show(formula)}, which has no value at {values} ({error}).") from None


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
