"""A saved model is read back as the same model."""

import math
import tomllib

import pytest
from hypothesis import given, settings
from random_models import random_models
from scipy import stats

import cbmlab
from cbmlab import Component, Model, Work

EXAMPLES = list(cbmlab.examples().texts)


def single(life, **keys):
    return Model(components={"unit": Component(life=life, corrective=Work(cost=1))}, **keys)


def read_back(model, folder, **options):
    cbmlab.save(model, folder / "saved.toml", **options)
    return cbmlab.load(folder / "saved.toml")


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_object_of_each_example_is_read_back_equal(name, tmp_path):
    model = cbmlab.load(name).model
    assert read_back(model, tmp_path).model == model


@pytest.mark.parametrize("name", [name for name in EXAMPLES if name != "process-plant"])
def test_a_study_from_a_file_keeps_its_parameters_labels_and_goal(name, tmp_path):
    study = cbmlab.load(name)
    saved = read_back(study, tmp_path)
    assert (saved.model, saved.parameters, saved.goal) == (study.model, study.parameters, study.goal)
    assert saved.labels == study.labels


@settings(max_examples=60)
@given(document=random_models())
def test_any_model_is_read_back_equal(document, tmp_path_factory):
    model = cbmlab.load(document).model
    assert read_back(model, tmp_path_factory.getbasetemp()).model == model


@pytest.mark.parametrize(
    "life",
    [
        cbmlab.Exponential(rate=1 / 3),
        cbmlab.Exponential(mean=49),
        cbmlab.Lognormal(mean=7, sd=2),
        cbmlab.Gamma(mean=7, sd=2),
        cbmlab.Gompertz(shape=0.01, rate=0.1),
        cbmlab.Normal(mean=5, sd=4),
        cbmlab.Uniform(low=1, high=2),
        cbmlab.Triangular(low=1, mode=2, high=5),
        cbmlab.Empirical([1 + step / 7 for step in range(50)]),
        cbmlab.Shifted(cbmlab.Weibull(shape=math.pi, scale=1e-7 / 3), 2.5),
        cbmlab.Fixed(math.inf),
    ],
    ids=lambda law: type(law).__name__,
)
def test_each_law_keeps_every_digit(life, tmp_path):
    assert read_back(single(life), tmp_path).model.components["unit"].life == life


def test_changed_parameters_and_a_changed_goal_are_saved_and_the_formulas_still_follow_them(tmp_path):
    study = cbmlab.load("age-replacement")
    goal = {"minimize": "cost_rate", "pm_age": {"low": 7, "high": 70}}
    changed = cbmlab.Study(study.build, study.parameters, goal)
    saved = read_back(changed, tmp_path, parameters={"pm_age": 33})
    assert (saved.parameters["pm_age"], saved.goal.decisions["pm_age"].high) == (33, 70)
    assert cbmlab.load(saved, {"pm_age": 44}).model.components["part"].preventive.at_age == 44


def test_awkward_names_and_text_survive(tmp_path):
    part = Component(life=cbmlab.Exponential(mean=5), corrective=Work())
    names = ["a.b", 'say "x"', "back\\slash", "給水", "1/3", "$cost"]
    system = cbmlab.System(structure=cbmlab.Block(series=names))
    model = Model(
        components=dict.fromkeys(names, part), system=system, title="$5\n\x7f😀", start="2027-03-01", time_unit="day"
    )
    assert read_back(model, tmp_path).model == model


def test_what_cannot_be_formulas_is_saved_at_its_parameters_with_a_warning(tmp_path):
    study = cbmlab.Study(lambda mean: single(cbmlab.Exponential(mean=mean)), {"mean": 8})
    with pytest.warns(UserWarning, match="present parameters"):
        saved = read_back(study, tmp_path)
    assert saved.model == study.model
    life = tomllib.loads((tmp_path / "saved.toml").read_text())["components"]["unit"]["life"]
    assert life == {"distribution": "exponential", "mean": 8}


def test_python_code_is_refused_by_its_place_and_the_old_file_stays_whole(tmp_path):
    path = tmp_path / "saved.toml"
    path.write_text("old")
    with pytest.raises(cbmlab.InputError, match=r"components\.unit\.life is a Python object"):
        cbmlab.save(single(stats.weibull_min(2, scale=9)), path)
    assert ([each.name for each in tmp_path.iterdir()], path.read_text()) == (["saved.toml"], "old")


@pytest.mark.parametrize(
    ("name", "complaint"), [("model.json", "must be .toml"), ("no/model.toml", "cannot be written")]
)
def test_a_path_that_cannot_take_the_model_is_refused(name, complaint, tmp_path):
    with pytest.raises(cbmlab.InputError, match=complaint):
        cbmlab.save("pump", tmp_path / name)
