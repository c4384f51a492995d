"""Notes on common shocks that are unlikely to do what is meant."""

from collections.abc import Iterator

from sim.model.system import Model


def shock_notes(model: Model) -> Iterator[str]:
    """Yield a note for each shock that names no mode where that matters, or that has only one unit to fail."""
    for name, shock in model.shocks.items():
        for target, hit in shock.hits.items():
            component = model.components[target]
            hidden = [mode for mode in component.hidden_modes if mode in component.failure_modes]
            is_told_apart = not component.hidden or any(test.finds for test in component.tests.values())
            if hit.mode is None and hit.damage is None and component.hidden_modes and is_told_apart:
                fate = "no test with finds or coverage finds them" if component.hidden else "they count as revealed"
                yield (
                    f"shocks.{name}.hits.{target} names no mode for its failures, so {fate}. If they are those of "
                    f'a hidden mode, write {{ mode = "{(hidden or component.hidden_modes)[0]}" }}.'
                )
            if name == f"common {hit.mode} of {target}" and component.count == 1:
                yield (
                    f"components.{target} has one copy, so its beta factor changes nothing. "
                    "For a cause that is common to different components, write a shock that hits each."
                )
