"""The plain columns of a system's register, and where each goes in a component."""

from cbmlab.files.models.register.columns import HISTORY, IDENTITY, MEAN, Meaning, Place
from cbmlab.files.models.register.recipes import Recipe, with_value
from cbmlab.files.models.register.rows import Cell, Row
from cbmlab.files.tables.cells import key, word

INTERVALS = ("interval", "preventive_interval", "inspection_interval")

_WAYS_TO_FAIL = ("failure_modes", "stages", "degradation", "hazard", "capacities")
_FAILED = ("failed", "broken", "down", "outoforder")

PLAIN = {
    **IDENTITY,
    **HISTORY,
    "stage": Meaning(("today", "stage"), "anything"),
    "wear_level": Meaning(("today", "level"), "number", "wear"),
    "since_service": Meaning(("today", "since_service"), "time", "time since service, since last service"),
    "failed": Meaning(("today", "failed"), "status"),
    "life": Meaning(("life", MEAN), "time", "mean life, mttf, mtbf"),
    "shape": Meaning(("life", "shape"), "number", "weibull shape, beta"),
    "scale": Meaning(("life", "scale"), "time", "weibull scale, eta, characteristic life"),
    "repair_time": Meaning(("corrective", "duration", MEAN), "time", "mttr, corrective time, repair duration, repair"),
    "repair_cost": Meaning(("corrective", "cost"), "cost", "corrective cost, failure cost | cost"),
    "preventive_time": Meaning(("preventive", "duration", MEAN), "time", "pm time, pm duration, preventive duration"),
    "preventive_cost": Meaning(("preventive", "cost"), "cost", "pm cost"),
    "inspection_cost": Meaning(("inspection", "cost"), "cost", "test cost"),
    "interval": Meaning(("interval",), "time"),
    "preventive_interval": Meaning(("preventive_interval",), "time", "pm interval"),
    "inspection_interval": Meaning(("inspection_interval",), "time", "test interval"),
    "downtime_cost": Meaning(("downtime_cost_rate",), "cost per time"),
    "standing_cost": Meaning(("standing_cost_rate",), "cost per time"),
    "crew": Meaning(("crew",), "name"),
    "spare": Meaning(("spare",), "name"),
}
_LATER: set[Place] = {(name,) for name in (*INTERVALS, "condition", "crew", "spare", "age")}


def fill_in(recipe: Recipe, row: Row) -> list[str]:
    """Put a row's values into a component, and return a phrase for each thing that had to be taken for granted."""
    for place in sorted(row.keys() - _LATER, key=lambda place: (len(place), place[-1] != "distribution", str(place))):
        recipe.put(place, row[place])
    granted = complete_life(recipe)
    for job in ("corrective", "preventive"):
        if (cell := recipe.cells.get((job, "duration", MEAN))) and recipe.at(job, "duration") is None:
            recipe.put((job, "duration"), cell)
            granted.append("whose work is taken to last exactly the time given")
    for name in INTERVALS:
        if cell := row.get((name,)):
            granted += _put_interval(recipe, name, cell)
    for name, jobs in (("crew", ("corrective", "preventive", "inspection")), ("spare", ("corrective", "preventive"))):
        for job in jobs if (name,) in row else ():
            if recipe.at(job) is not None and getattr(row.get((job, name)), "where", None) != row[name,].where:
                recipe.put((job, name), row[name,])
    if ("age",) in row:
        recipe.put(("today", "age"), row["age",])
    if ("condition",) in row:
        granted += _put_condition(recipe, row["condition",])
    return granted


def interval_place(recipe: Recipe, name: str) -> Place | None:
    """Return the key that one of `INTERVALS` stands for: that of the preventive work, or else of the inspection."""
    places: list[Place] = [("preventive", "at_age"), ("preventive", "every")] * (name != "inspection_interval")
    places += [("inspection", "interval"), ("inspection", "every")] * (name != "preventive_interval")
    return next((place for place in places if recipe.at(*place) is not None), None)


def _put_interval(recipe: Recipe, name: str, cell: Cell) -> list[str]:
    if name != "inspection_interval" and recipe.at("preventive") and not interval_place(recipe, "preventive_interval"):
        recipe.put(("preventive", "at_age"), cell)
        return ["whose interval is taken as the age for preventive work"]
    place = interval_place(recipe, name)
    if place is None and name != "preventive_interval" and recipe.at("inspection"):
        place = ("inspection", "interval")
    if place is None:
        work = {"interval": "preventive work or inspection", "preventive_interval": "preventive work"}
        cell.refuse(f", but {recipe.name} has no {work.get(name, 'inspection')}; give its type some, with a cost")
    if place in recipe.cells and recipe.cells[place].where == cell.where:
        cell.refuse(f', but "{recipe.cells[place].column}" gives the same interval; keep one')
    recipe.put(place, cell)
    return []


def complete_life(recipe: Recipe) -> list[str]:
    """Make a life where the type has none for the row to change."""
    granted, life, mean = [], recipe.at("life"), recipe.cells.get(("life", MEAN))
    if mean and life is None:
        if others := [name for name in _WAYS_TO_FAIL if recipe.at(name)]:
            mean.refuse(f", but {recipe.name} fails by its {others[0]} and has no life; use a dotted key for those")
        recipe.table = with_value(recipe.table, ("life",), {"distribution": "exponential", "mean": 1.0})
        granted.append("with a mean life and no shape, taken to fail at a constant rate")
    elif isinstance(life, dict) and "distribution" not in life and "shape" in life:
        law = {"distribution": "weibull"} | ({"scale": 1.0} if mean else {}) | life
        recipe.table = with_value(recipe.table, ("life",), law)
        granted.append("whose life is taken as Weibull")
    return granted


def means_failed(condition: Cell) -> bool:
    """Say whether a condition is a failure."""
    return key(condition.value) in _FAILED


def _put_condition(recipe: Recipe, cell: Cell) -> list[str]:
    """Take a condition as a failure, or as the name of a stage. A grade is no stage's number: grades start anywhere."""
    stages = recipe.at("stages") if isinstance(recipe.at("stages"), list) else []
    names = [recipe.at("stages", index, "name") for index in range(len(stages))]
    matches = [index for index, name in enumerate(names) if isinstance(name, str) and word(name) == word(cell.value)]
    if matches:
        recipe.put(("today", "stage"), Cell(matches[0], cell.table, cell.row, cell.column))
    elif means_failed(cell):
        recipe.put(("today", "failed"), Cell(True, cell.table, cell.row, cell.column))
    elif stages:
        known = ", ".join([*(name for name in names if isinstance(name, str)), "failed"])
        cell.refuse(f', which names no stage of its type. Choose from: {known}; or count from 0 in a column "stage"')
    else:
        return ["whose condition has no effect, since the type has no stages"]
    return []
