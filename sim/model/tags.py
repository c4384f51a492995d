"""Which type each tagged asset is of and which system it belongs to, so that results can be summed over those."""

from collections.abc import Iterator, Mapping

from sim.model.spec import Name, Spec

# What is summed by type and by parent, as in `type.downtime.pump`, and the family of measures that has it for one tag.
SUMMED = {
    "cost_rate": "tag.cost_rate",
    "failure_frequency": "failure_frequency",
    "downtime": "unavailability",
    "system_downtime": "downtime.component",
}
PER_COPY = ("failure_frequency", "downtime")  # for one tag, these are means over its copies


class Tag(Spec):
    """What a register says of one component, beside its keys."""

    type: Name | None = None
    """The kind of asset that it is."""
    parent: Name | None = None
    """The system that it belongs to."""


def sums(tags: Mapping[str, Tag], counts: Mapping[str, int]) -> Iterator[tuple[str, str, list[str]]]:
    """Yield the name of each sum, its quantity and its tags. A tag with several copies is summed over those."""
    for level, groups in roll_ups(tags).items():
        for quantity in SUMMED:
            yield from ((f"{level}.{quantity}.{name}", quantity, members) for name, members in groups.items())
    for quantity in PER_COPY:
        yield from ((f"tag.{quantity}.{name}", quantity, [name]) for name in tags if counts[name] > 1)


def roll_ups(tags: Mapping[str, Tag]) -> dict[str, dict[str, list[str]]]:
    """Return the tags of each type under "type", and those of each parent under "parent"."""
    found: dict[str, dict[str, list[str]]] = {"type": {}, "parent": {}}
    for name, tag in tags.items():
        for level, group in (("type", tag.type), ("parent", tag.parent)):
            if group is not None:
                found[level].setdefault(group, []).append(name)
    return found
