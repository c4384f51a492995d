"""A refusal that gives each reason once, however many methods it stops."""

from collections.abc import Iterator, Mapping

from analytic.errors import NoExactMethodError


def refusal(lead: str, obstacles: Mapping[str, str]) -> NoExactMethodError:
    """Return the error for some methods' obstacles, with a line "- methods: reason" for each distinct reason."""
    stopped: dict[str, dict[str, str]] = {}
    for method, obstacle in obstacles.items():
        for inner, reason in _reasons(obstacle):
            stopped.setdefault(reason, {}).setdefault(method, inner)
    lines = []
    for reason, methods in stopped.items():
        first, inner = next(iter(methods.items()))
        names = f"{inner} (under {first})" if all(methods.values()) else ", ".join(methods)
        lines.append(f"- {names}: {reason}")
    return NoExactMethodError("\n".join([lead, *lines]))


def _reasons(obstacle: str) -> Iterator[tuple[str, str]]:
    """Yield an obstacle; or, where it is an indented list of other methods' obstacles, the innermost of those."""
    first, *lines = obstacle.split("\n")
    if not lines:
        yield "", first
    depths = [len(line) - len(line.lstrip()) for line in lines]
    for line, depth, following in zip(lines, depths, [*depths[1:], 0], strict=False):
        if following <= depth:
            inner, _, reason = line.lstrip(" -").partition(": ")
            yield (inner, reason) if reason else ("", inner)
