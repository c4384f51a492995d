"""Model classes and objects as Python shows them, and the names that an error offers."""

import inspect
import pydoc

import pytest

import cbmlab
from sim.model.spec import Spec, suggest

CLASSES = [item for name in cbmlab.__all__ if inspect.isclass(item := getattr(cbmlab, name)) and issubclass(item, Spec)]


@pytest.mark.parametrize("cls", CLASSES, ids=lambda cls: cls.__name__)
def test_a_signature_and_the_help_show_each_field(cls):
    signature, text = inspect.signature(cls), inspect.getdoc(cls)
    assert list(signature.parameters) == list(cls.model_fields)
    assert not any(noise in str(signature) for noise in ("Annotated", "Validator", "FieldInfo", "ForwardRef", " at 0x"))
    assert all(
        name in text and (each.description or "").split("\n")[0] in text for name, each in cls.model_fields.items()
    )


def test_the_help_of_a_class_starts_with_its_call_and_its_fields():
    cbmlab.Work()  # on which pydantic would put its own signature
    start = pydoc.render_doc(cbmlab.Work, renderer=pydoc.plaintext).partition("Method resolution")[0]
    assert "cost: float = 0.0" in start
    assert "crew: str | None = None" in start
    assert cbmlab.Work.model_fields["crew"].description in start


def test_a_small_object_shows_as_the_call_that_builds_it():
    part = cbmlab.Component(life=cbmlab.Weibull(shape=2, scale=9), count=3, corrective=cbmlab.Work(cost=5))
    assert eval(repr(part), {name: getattr(cbmlab, name) for name in cbmlab.__all__}) == part
    assert "None" not in str(part)


@pytest.mark.parametrize("name", cbmlab.examples().texts)
def test_each_example_shows_in_a_few_lines(name):
    study = cbmlab.load(name)
    assert max(len(repr(study)), len(repr(study.model))) <= 600
    assert study.model.title[:40] in repr(study.model)


KEYS = ("life", "corrective", "preventive", "count", "cost", "cost_rate", "min_age", "inspection_cost", "exponential")


@pytest.mark.parametrize(
    ("typed", "meant"),
    [
        ("correctve", "corrective"),
        ("lfie", "life"),
        ("Preventative", "preventive"),
        ("Cost Rate", "cost_rate"),
        ("costs", "cost"),
        ("exponen", "exponential"),
    ],
)
def test_a_slip_is_offered_its_name(typed, meant):
    assert suggest(typed, KEYS) == f'Did you mean "{meant}"?'


@pytest.mark.parametrize("typed", ["max_age", "inspection_rate", "time", "failure_cost", "predictive", "x", ""])
def test_another_word_gets_the_list(typed):
    assert suggest(typed, KEYS) == f"Choose from: {', '.join(KEYS)}."


def test_names_that_are_as_near_are_all_offered_but_another_number_is_no_slip():
    assert suggest("cont", KEYS) == 'Did you mean "count" or "cost"?'
    assert suggest("pump_3", ["pump_1", "pump_2"]).startswith("Choose from")
