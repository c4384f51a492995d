"""The state in which units and stocks are at time zero."""

from collections.abc import Mapping, Sequence
from typing import Annotated, Any, NamedTuple, TypeVar

from pydantic import Field, PlainValidator, TypeAdapter, WithJsonSchema

from sim.model.laws import ONE_OR_LIST
from sim.model.spec import Index, Named, NonNegative, Real, Spec, reject, show

Value = TypeVar("Value")
ByCopy = Annotated[tuple[Value, ...], Field(min_length=1), ONE_OR_LIST]


def of_copy(values: Sequence[Value], copy: int) -> Value:
    """Return the entry for a copy from a list that has one for each copy, or one for all."""
    return values[copy if len(values) > 1 else 0]


def require_one_for_each(key: str, values: Sequence[object] | None, count: int) -> None:
    """Refuse a list that is neither for all copies nor for each."""
    if values is not None and len(values) not in (1, count):
        remedy = f"give one, or one for each of the {count} copies" if count > 1 else "give one, or raise count"
        reject(key, f"has {len(values)} entries; {remedy}.")


def _read_stage(value: Any) -> int | str:
    if isinstance(value, str):
        return value
    if isinstance(value, bool) or not isinstance(value, int | float) or value < 0 or value % 1 != 0:
        reject("", f"is {show(value)}; it must be a stage's name, or its number counted from 0.")
    return int(value)


def _read_failure(value: Any) -> bool | str:
    if not isinstance(value, bool | str):
        reject("", f"is {show(value)}; it must be true, false or the name of a failure mode in quotes.")
    return value


_LEVELS: TypeAdapter[Any] = TypeAdapter(ByCopy[Real], config={"defer_build": True})
_NAMED_LEVELS: TypeAdapter[Any] = TypeAdapter(Named[ByCopy[Real]], config={"defer_build": True})


def _read_levels(value: Any) -> Any:
    return (_NAMED_LEVELS if isinstance(value, Mapping) else _LEVELS).validate_python(value)


_Stage = Annotated[int | str, PlainValidator(_read_stage, json_schema_input_type=int | str)]
_Failure = Annotated[bool | str, PlainValidator(_read_failure, json_schema_input_type=bool | str)]
_Levels = Annotated[
    tuple[float, ...] | Mapping[str, tuple[float, ...]],
    PlainValidator(_read_levels),
    WithJsonSchema({"anyOf": [{"type": "number"}, {"type": "array"}, {"type": "object"}]}),
]


class Today(Spec):
    """The state of a component's copies at time zero. Each key takes one value, or a list with one for each copy."""

    age: ByCopy[NonNegative] = (0.0,)
    """Running time since it was new."""
    since_service: ByCopy[NonNegative] | None = None
    """Running time since its last preventive job, for `at_age` and `min_age`; `age` by default."""
    stage: ByCopy[_Stage] | None = None
    """Its stage, by name or number."""
    time_in_stage: ByCopy[NonNegative] | None = None
    """Running time in that stage; by default `age` in the first stage, and 0 in a later one."""
    level: _Levels | None = None
    """Its level of wear or damage; with several processes, a table by their names."""
    covariate: ByCopy[Real] | None = None
    """The latest reading of its hazard's covariate: one of `covariate_values`, for every part."""
    failed: ByCopy[_Failure] = (False,)
    """Whether it is failed: true, or the name of the mode or process that failed it."""

    def of_copy(self, copy: int) -> "Today":
        """Return the table of one copy alone."""

        def own(values: Any) -> Any:
            if isinstance(values, Mapping):
                return {name: own(each) for name, each in values.items()}
            return of_copy(values, copy)

        return Today(**{key: own(values) for key, values in self.changes().items()})


class StockToday(Spec):
    """The state of a stock at time zero. Nothing is on order."""

    on_shelf: Index
    """The number of parts. At or below the reorder point, an order goes out at once."""


class UnitToday(NamedTuple):
    """The state of one copy, with every default filled in."""

    age: float = 0.0
    since_service: float = 0.0
    stage: int = 0
    time_in_stage: float = 0.0
    wear: tuple[float, ...] = ()  # of each degradation process, counted from new; empty if all are new
    covariate: int = 0  # the joint state
    failure: str | None = None  # the name of its source


NEW = UnitToday()
