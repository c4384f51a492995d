"""Reading model files, good and bad, as the command line does."""

import pickle

import pytest
from command_line import run

import cbmlab

PUMPS = """\
format = 1
time_unit = "hour"

[parameters]
pm_age = 500

[crews.fitters]
size = 1

[components.pump]
count = 3
capacity = 50
life = { distribution = "weibull", shape = 2.5, scale = 1000 }
corrective = { duration = { distribution = "lognormal", log_mean = 1, log_sd = 0.5 }, cost = 5, crew = "fitters" }
preventive = { at_age = "$pm_age", duration = 0, cost = 1 }

[components.motor]
capacity = 150
life = { distribution = "exponential", mean = 8000 }
corrective = { duration = { distribution = "exponential", mean = 24 } }

[system]
structure = { series = [{ parallel = ["pump"] }, "motor"] }
demand = 100

[optimize]
minimize = "cost_rate"
pm_age = { low = 50, high = 2000 }
"""
PUMP, GRAPH = (cbmlab.examples().texts[name] for name in ("pump", "server-graph"))


def nested(depth):
    return "{ series = [" * depth + '"pump", "motor"' + "] }" * depth


BAD_MODELS = [
    (PUMPS, "corrective", "correctve", 'components.pump has no key "correctve". Did you mean "corrective"?'),
    (PUMPS, "[parameters]", "[paramters]", 'has no key "paramters". Did you mean "parameters"?'),
    (PUMPS, "shape = 2.5", "shape = -2", "components.pump.life.shape is -2; it must be positive."),
    (PUMPS, "shape = 2.5", "shape = nan", "components.pump.life.shape is nan"),
    (PUMPS, "cost = 5", "cost = nan", "components.pump.corrective.cost is nan"),
    (PUMPS, "cost = 5", "cost = -5", "components.pump.corrective.cost is -5; it must be zero or more."),
    (PUMPS, "cost = 5", 'cost = "5"', 'components.pump.corrective.cost is "5"; it must be a number.'),
    (PUMPS, "duration = 0", "duration = inf", "components.pump.preventive.duration is inf"),
    (PUMPS, "count = 3", "count = 2.5", "components.pump.count is 2.5; it must be a whole number."),
    (PUMPS, "log_mean = 1", "mu = 1", 'components.pump.corrective.duration has no key "mu"'),
    (PUMPS, "log_mean = 1", "mean = 1", "lognormal takes log_mean and log_sd, or mean and sd"),
    (PUMPS, "mean = 8000", "mean = 8000, rate = 1", "components.motor.life has mean and rate"),
    (PUMPS, '"weibull"', '"weibul"', 'Did you mean "weibull"?'),
    (PUMPS, 'crew = "fitters"', 'crew = "fiters"', 'corrective.crew names "fiters", but there is no such crew'),
    (PUMPS, 'crew = "fitters"', 'crew = "fitters", people = 2', 'people is 2, but the crew "fitters" has 1'),
    (PUMPS, ', "motor"]', ', "moter"]', 'system.structure names "moter"'),
    (PUMPS, ', "motor"]', "]", 'system.structure leaves out the component "motor"'),
    (PUMPS, ', "motor"]', ', "motor", "motor"]', 'has "motor" twice in one series block'),
    (PUMPS, '{ parallel = ["pump"] }', '{ k_of_n = ["pump"], k = 4 }', "k = 4 in a k_of_n block of 3 members"),
    (PUMPS, '"$pm_age"', '"$pm_ag"', 'at_age uses "$pm_ag", which is not in [parameters]. Did you mean "pm_age"?'),
    (PUMPS, '"$pm_age"', '"$pm_age + len(open(1))"', "a formula may hold only"),
    (PUMPS, '"$pm_age"', '"$pm_age / 0"', "which has no value at pm_age = 500"),
    (PUMPS, '"$pm_age"', '"$pm_age ^ 9 ^ 9 ^ 9"', "which has no value"),
    (PUMPS, "pm_age = 500", "pm_age = 0", "components.pump.preventive.at_age is 0; it must be positive."),
    (PUMPS, "pm_age = { low", "age = { low", "optimize.age is not in [parameters]"),
    (PUMPS, "high = 2000", "high = 20", "optimize.pm_age.high is 20; it must be at least low, 50."),
    (PUMPS, "format = 1", "format = 2", "format is 2; write format = 1, or upgrade cbmlab."),
    (PUMPS, "format = 1", "", "format is missing"),
    (PUMPS, "format = 1", 'format = 1\nkind = "graph"', 'kind is "graph"'),
    (PUMPS, "count = 3", "count = 3,", "at line 11"),
    (PUMPS, "count = 3", "count = 999999", "the limit is 100,000"),
    (PUMPS, "count = 3", "count = " + "9" * 400, "beyond 64 bits"),
    (PUMPS, '{ series = [{ parallel = ["pump"] }, "motor"] }', nested(22), "more than 20 blocks deep"),
    (PUMPS, '{ series = [{ parallel = ["pump"] }, "motor"] }', nested(3000), "more than 50 deep"),
    (PUMPS, "size = 1", "size = 1\n#" + "x" * 6_000_000, "larger than 5 MB"),
    (PUMPS, "format = 1", 'format = 1\ninclude = ["bad.toml"]', "includes itself"),
    (PUMP, "nothing = 0.9", "nothing = 0.8", "components.pump.inspection.chances[0] has chances that sum to 0.9"),
    (PUMP, "cost = [50, 100, 150]", "cost = [50, 100]", "inspection.cost has 2 entries"),
    (GRAPH, 'kind = "state-graph"', "", 'a file with states needs the line kind = "state-graph"'),
    (PUMPS, "cost = 5", "cost = 1e200", "corrective.cost is 1e+200; its size must lie between"),
    (GRAPH, "crashed = 0.05", "crashed = 0.5", "transitions[3].to has chances that sum to 1.45"),
    (GRAPH, 'to = "slow"', 'to = "slw"', 'transitions[0].to names "slw"'),
    (GRAPH, 'from = "crashed"\nto = "healthy"', 'from = "crashed"\nto = "crashed"', "the chain is reducible"),
    (GRAPH, 'to = "slow"\nrate = 0.004', 'to = "healthy"\ntime = 0', 'loop for ever in zero time through "healthy"'),
    (GRAPH, "[states]", "[states]\n" + "".join(f"s{n}.up = true\n" for n in range(20_000)), "from 1 to 20,000"),
]


@pytest.mark.parametrize("command", ["simulate", "solve"])
@pytest.mark.parametrize(("text", "good", "bad", "message"), BAD_MODELS, ids=[case[3][:50] for case in BAD_MODELS])
def test_a_bad_model_gets_a_located_error_and_status_2(tmp_path, command, text, good, bad, message):
    assert good in text
    (tmp_path / "bad.toml").write_text(text.replace(good, bad, 1))
    status, output, errors = run(command, tmp_path / "bad.toml")
    assert (status, output) == (2, "")
    assert errors.startswith(str(tmp_path / "bad.toml"))
    assert message in errors


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_a_file_reads_the_same_however_it_was_saved(tmp_path, encoding, ending):
    text = PUMP.replace("Centrifugal", "Kühlwasser")
    (tmp_path / "clean.toml").write_text(text, encoding="utf-8")
    (tmp_path / "saved.toml").write_bytes(text.replace("\n", ending).encode(encoding))
    assert cbmlab.load(tmp_path / "saved.toml").model == cbmlab.load(tmp_path / "clean.toml").model


def test_a_legacy_code_page_is_not_guessed_at(tmp_path):
    (tmp_path / "old.toml").write_bytes(PUMP.replace("Centrifugal", "Kühlwasser").encode("cp1252"))
    with pytest.raises(cbmlab.InputError, match="line 2 has the byte 0xfc; save the file as UTF-8"):
        cbmlab.load(tmp_path / "old.toml")


def test_python_builds_the_same_model_as_the_file(tmp_path):
    (tmp_path / "pumps.toml").write_text(PUMPS)
    pump = cbmlab.Component(
        count=3,
        capacity=50,
        life=cbmlab.Weibull(shape=2.5, scale=1000),
        corrective=cbmlab.Work(duration=cbmlab.Lognormal(log_mean=1, log_sd=0.5), cost=5, crew="fitters"),
        preventive=cbmlab.Preventive(at_age=500, cost=1),
    )
    motor = cbmlab.Component(
        capacity=150, life=cbmlab.Exponential(mean=8000), corrective=cbmlab.Work(duration=cbmlab.Exponential(mean=24))
    )
    system = cbmlab.System(structure=cbmlab.Block(series=[cbmlab.Block(parallel=["pump"]), "motor"]), demand=100)
    model = cbmlab.Model(
        time_unit="hour", crews={"fitters": cbmlab.Crew()}, components={"pump": pump, "motor": motor}, system=system
    )
    assert model == cbmlab.load(tmp_path / "pumps.toml").model == pickle.loads(pickle.dumps(model))


def test_a_model_cannot_be_changed():
    model = cbmlab.load("pump").model
    with pytest.raises(ValueError, match="frozen"):
        model.components["pump"].count = 2
    with pytest.raises(TypeError, match="cannot be changed"):
        model.components["fan"] = model.components["pump"]


def test_objects_built_in_python_get_the_same_messages():
    with pytest.raises(cbmlab.InputError, match=r"Component: corrective.cost is -1; it must be zero or more"):
        cbmlab.Component(life=5, corrective={"cost": -1})


def test_formulas_do_arithmetic_in_the_usual_order():
    part = {"life": "-$a + 2 * ($b - 1) ^ 2 / 4"}
    model = cbmlab.load({"parameters": {"a": 1, "b": 5}, "components": {"part": part}}).model
    assert model.components["part"].life == cbmlab.Fixed(7)


def test_a_range_written_in_terms_of_a_parameter_follows_it():
    assert cbmlab.load("age-replacement", {"scale": 1e6}).goal.decisions["pm_age"] == cbmlab.Range(low=5e4, high=2e6)


def test_a_name_with_a_dollar_sign_is_no_formula():
    model = cbmlab.load({"components": {"$x^2$": {"life": 5}}, "system": {"structure": {"series": ["$x^2$"]}}}).model
    assert model.system.structure.series == ("$x^2$",)


def test_an_including_file_wins_key_by_key_but_replaces_a_distribution_whole(tmp_path):
    (tmp_path / "base.toml").write_text(PUMPS)
    (tmp_path / "variant.toml").write_text(
        'format = 1\ninclude = ["base.toml"]\ncomponents.pump.life = { distribution = "exponential", mean = 9 }'
    )
    pump = cbmlab.load(tmp_path / "variant.toml").model.components["pump"]
    assert (pump.life, pump.count) == (cbmlab.Exponential(mean=9), 3)


def test_an_including_file_can_give_a_named_block_another_kind(tmp_path):
    base = 'format = 1\ncomponents.a = { count = 2, life = 5 }\nsystem.structure = "pair"\nblocks.pair.parallel = ["a"]'
    (tmp_path / "base.toml").write_text(base)
    (tmp_path / "variant.toml").write_text('format = 1\ninclude = "base.toml"\nblocks.pair.standby = ["a"]')
    assert cbmlab.load(tmp_path / "variant.toml").model.blocks["pair"] == cbmlab.Block(standby=["a"])


def test_a_demand_is_held_to_the_limit_on_every_number():
    with pytest.raises(cbmlab.InputError, match=r"system.demand is 1e\+300; its size must lie between"):
        cbmlab.load({"components": {"a": {"life": 5}}, "system": {"demand": 1e300}})


@pytest.mark.parametrize(
    "rest",
    [
        'include = "seal.toml"\ntime_unit = "hour"',
        'include = ["seal.toml", "fan.toml"]',
        'include = "fan.toml"\ntime_unit = "day"\ncomponents.belt.life = 9',
    ],
)
def test_included_times_are_not_taken_in_another_unit(tmp_path, rest):
    cbmlab.fit("life", {"days": [3, 5, 9]}, distribution="exponential").save(tmp_path / "seal.toml")
    (tmp_path / "fan.toml").write_text('format = 1\ntime_unit = "hour"\ncomponents.fan.life = 900')
    (plant := tmp_path / "plant.toml").write_text(f"format = 1\n{rest}")
    with pytest.raises(cbmlab.InputError, match=r"\.toml has the time_unit .* never converted"):
        cbmlab.load(plant)
    plant.write_text('format = 1\ninclude = "seal.toml"\ntime_unit = "days"')
    assert list(cbmlab.load(plant).model.components) == ["part"]
