"""A register is read into the components that a model file would have written out."""

import datetime
import math

import pytest
from registers import FAN, PUMP, frame, plant, write_workbook
from scipy import stats

import cbmlab
from cbmlab.tasks.model_notes import register_notes


def components(text, options=None, **keys):
    return cbmlab.load(plant(text, options, **keys)).model.components


def notes(model):
    return " ".join(register_notes(cbmlab.load(model)))


def test_rows_give_the_components_that_a_file_would_write_out():
    text = "Tag No,Asset Type,Area,Age (years),Repair cost,preventive.duration,hidden\n"
    text += "P-101/A,Pump,feed,0.05,80,,\n10.20,FAN,Feed,,,,no\n10.2,pump,,0,,3,\n"
    written = {
        "P-101/A": PUMP | {"today": {"age": 438}, "corrective": PUMP["corrective"] | {"cost": 80}},
        "10.20": FAN,
        "10.2": PUMP | {"today": {"age": 0}, "preventive": PUMP["preventive"] | {"duration": 3}},
    }
    model = cbmlab.load(plant(text)).model
    expected = cbmlab.load({"components": written, "system": {"structure": {"series": list(written)}}}).model
    assert model.describe().count("Component") == 3
    assert {name: each.model_dump() for name, each in model.components.items()} == {
        name: each.model_dump() for name, each in expected.components.items()
    }
    assert model.system == expected.system
    assert [(tag.type, tag.parent) for tag in model.tags.values()] == [
        ("pump", "feed"),
        ("fan", "feed"),
        ("pump", None),
    ]
    assert "all tags are in series" in notes(plant(text))
    assert "1 row with no age or date, taken as new (row 2)" in notes(plant(text))


@pytest.mark.parametrize(
    ("header", "cell", "hours"),
    [
        ("Age (years)", "0.1", 876),
        ("age_days", "10", 240),
        ("AgeInWeeks", "2", 336),
        ("Age [h]", "30", 30),
        ("Running hours", "30", 30),
        ("Age", "3 months", 2190),
        ("today.age", "30", 30),
        ("today.age (days)", "2", 48),
        ("Installed", "2026-12-22", 240),
        ("Installation date", "22.12.2026", 240),
        ("Year installed", "2027", 0),
    ],
)
def test_an_age_comes_in_the_unit_of_the_model(header, cell, hours):
    assert components(f"tag,type,{header}\nA,fan,{cell}\n")["A"].today.age == pytest.approx((hours,))


def test_age_counts_from_the_later_date_unless_it_is_stated():
    text = "tag,type,installed,last replaced,age (h)\n"
    text += "A,fan,2001-01-01,2026-12-31,\nB,fan,2026-12-30,,\nC,fan,2001-01-01,,5\n"
    assert [each.today.age for each in components(text).values()] == [(24,), (48,), (5,)]


def test_a_mean_stretches_the_law_of_the_type_and_keeps_its_shape():
    pump, fan = components("tag,type,MTBF (days),MTTR (min)\nP,pump,100,960\nF,fan,50,0\n").values()
    assert (pump.life.shape, pump.life.scale) == pytest.approx((2, 2400 / math.gamma(1.5)))
    assert pump.corrective.duration.mean == pytest.approx(16)
    assert pump.corrective.duration.log_sd == pytest.approx(math.sqrt(math.log(1.25)))
    assert (fan.life.rate, fan.corrective.duration.mean) == pytest.approx((1 / 1200, 0))


def test_rates_are_converted_the_other_way_than_times():
    fan = components("tag,type,Downtime cost per day,life.rate (1/day)\nF,fan,48,0.24\n")["F"]
    assert (fan.downtime_cost_rate, fan.life.rate) == pytest.approx((2, 0.01))


def test_a_law_of_another_family_keeps_nothing_of_the_old():
    assert components("tag,type,life.mean,life.distribution\nP,pump,70,exponential\n")["P"].life.mean == 70


def test_a_column_named_like_a_parameter_sets_it_for_its_row_alone():
    types = {"fan": FAN | {"corrective": {"cost": "3 * $price"}}}
    study = cbmlab.load(
        plant("tag,type,price\nA,fan,5\nB,fan,\n", components=types, parameters={"price": 1}), {"price": 2}
    )
    assert [each.corrective.cost for each in study.model.components.values()] == [15, 6]


def test_a_condition_is_a_stage_or_a_failure():
    types = {"pipe": {"stages": [{"name": name, "time": FAN["life"]} for name in ("good", "poor")]}, "fan": FAN}
    text = "tag,type,condition\nA,pipe,Poor\nB,pipe,FAILED\nC,fan,fair\n"
    a, b, c = components(text, components=types).values()
    assert (a.today.stage, b.today.failed, c.today) == ((1,), (True,), None)
    assert "1 row whose condition has no effect" in notes(plant(text, components=types))
    with pytest.raises(cbmlab.InputError, match='row 1: condition is "1", which names no stage'):
        components("tag,type,condition\nA,pipe,1\n", components=types)


def test_columns_can_be_mapped_ignored_and_given_a_unit():
    text = "Nr,Sorte,Alter,Preis,Cost,Maker,Site\n7,fan,2,9,1000,x,north\n8,fan,2,9,1,x,south\n"
    columns = {"tag": "Nr", "type": "Sorte", "age": "Alter", "corrective": {"cost": "Preis"}}
    options = {"columns": columns, "time_unit": "day", "where": "site=north"}
    (name, fan), *others = components(text, options).items()
    assert (name, fan.today.age, fan.corrective.cost, others) == ("7", (48,), 9, [])
    assert 'Not used: "Cost", "Maker"' in notes(plant(text, options))
    assert "--" not in notes(plant(text, options))
    assert components("tag,type,cost\nA,fan,1000\n", {"ignore": "cost"})["A"].corrective.cost == 7


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("tag,type,age\nA,fan,12\n", '"age" names no unit of time'),
        ("tag,type,age (cycles)\nA,fan,12\n", "counts in cycles"),
        ("tag,type,age (1000 h)\nA,fan,12\n", "multiples"),
        ("tag,type,age (h)\nA,fan,12 years\n", "keep to one unit"),
        ("tag,type,age (years)\nA,fan,2015\n", "that is a year"),
        ("tag,type,interval (per year)\nA,pump,4\n", "seems to hold rates"),
        ("tag,type,cost per year\nA,pump,4\n", "is a cost for a time"),
        ("tag,type,cost (k€)\nA,fan,12\n", "multiples"),
        ("tag,type,cost (USD)\nA,fan,12\n", "is in USD, but the currency is EUR"),
        ("tag,type,downtime cost\nA,fan,12\n", "names no unit of time"),
        ("tag,type,life.shape (days)\nA,pump,2\n", "cannot convert"),
        ("tag,type\nA,fan\na,pump\n", r'row 2: tag is "a"; an earlier row has it \(row 1\)'),
        ("tag,type\nA,fan\nB,pumpe\n", 'row 2: type is "pumpe", which is not a type of the model. Did you mean "pump"'),
        ("tag,type\nA,fan\n,fan\n", "row 2: tag is empty"),
        ("tag,type\nA,fan\nB,\n", "row 2: type is empty"),
        ("tag,sort\nA,fan\n", "has no column for the type"),
        ("asset id,equipment no,type\nA,B,fan\n", "both .* may be the tag"),
        ("tag,type,intervall (h)\nA,pump,5\n", 'Did you mean "interval"'),
        ("tag,type,corective.cost\nA,pump,5\n", 'Did you mean "corrective.cost"'),
        ("tag,type,corrective.kost\nA,pump,5\n", 'row 1, column "corrective.kost": A.corrective has no key "kost"'),
        ("tag,type,cost\nA,fan,1\nB.1,fan,-5\n", 'row 2, column "cost": B.1.corrective.cost is -5'),
        ("tag,type,life (h)\nA,fan,0\n", r'row 1, column "life \(h\)": A.life is 0'),
        ("tag,type,age (h)\nA,fan,-1\n", r'row 1, column "age \(h\)": A.today.age'),
        ("tag,type,crew\nA,fan,nobody\n", 'row 1, column "crew": A.corrective.crew names "nobody"'),
        ("tag,type,cost\nA,fan,dear\n", 'row 1: cost is "dear"'),
        ("tag,type,interval (h)\nA,fan,5\n", "A has no preventive work or inspection"),
        ("tag,type,life (h),scale (h)\nA,pump,5,6\n", "gives the life too"),
        ("tag,type,installed\nA,fan,2027-03-01\n", "cannot come after the model's start"),
        ("tag,type,preventive.duration.mean\nA,pump,5\n", "has 2 in place of a table"),
    ],
)
def test_a_slip_is_refused_with_its_row_and_column(text, message):
    with pytest.raises(cbmlab.InputError, match=message):
        components(text, currency="EUR")


def test_dates_need_a_start_and_units_need_one_in_the_model():
    model = {"components": {"fan": FAN}, "register": frame("tag,type,installed\nA,fan,2020-01-01\n")}
    with pytest.raises(cbmlab.InputError, match="start = 2027-01-01"):
        cbmlab.load(model)
    with pytest.raises(cbmlab.InputError, match="set time_unit"):
        cbmlab.load(model | {"register": frame("tag,type,age (years)\nA,fan,2\n")})
    assert cbmlab.load(model | {"register": frame("tag,type,age\nA,fan,2\n")}).model.components["A"].today.age == (2,)


def test_an_age_that_no_such_unit_reaches_is_pointed_out():
    found = notes(plant("tag,type,age (years)\nP,pump,12\nF,fan,12\nQ,pump,0.1\n"))
    assert "P: older than all but 1 in 10,000" in found


@pytest.mark.parametrize(
    ("structure", "expected"),
    [
        ({"parallel": ["east", "west"]}, {"parallel": [{"series": ["P1", "F1"]}, {"series": ["P2", "F2"]}]}),
        ({"series": ["east", "west"]}, {"series": ["P1", "F1", "P2", "F2"]}),
        ({"series": [{"standby": ["pump"]}, "fan"]}, {"series": [{"standby": ["P1", "P2"]}, "F1", "F2"]}),
        ({"series": [{"parallel": ["east"]}, "west"]}, {"series": [{"parallel": ["P1", "F1"]}, "P2", "F2"]}),
        ({"series": [{"parallel": ["pump"]}, "east", "west"]}, {"series": [{"parallel": ["P1", "P2"]}, "F1", "F2"]}),
        ({"series": [{"parallel": ["P1", "F2"]}, "pump", "fan"]}, {"series": [{"parallel": ["P1", "F2"]}, "P2", "F1"]}),
    ],
)
def test_a_type_stands_for_its_tags_and_a_parent_for_their_series(structure, expected):
    text = "tag,type,parent\nP1,pump,east\nF1,fan,east\nP2,pump,west\nF2,fan,west\n"
    model = cbmlab.load(plant(text, system={"structure": structure})).model
    assert model.system.structure == cbmlab.Block(**expected)


@pytest.mark.parametrize(
    ("structure", "message"),
    [
        ({"series": ["east"]}, 'leaves out the component "P2"'),
        ({"series": ["eest", "P2"]}, 'Did you mean "east"'),
        ({"series": ["pump", "fan"]}, "both a type and a parent"),
        ({"parallel": [{"series": ["east"], "count": 2}, "P2"]}, "in a block with a count"),
    ],
)
def test_a_structure_that_is_unclear_is_refused(structure, message):
    text = "tag,type,parent\nP1,pump,east\nF1,fan,east\nP2,pump,fan\n"
    with pytest.raises(cbmlab.InputError, match=message):
        components(text, system={"structure": structure})


def test_a_shock_strikes_the_tags_of_a_name_and_the_closest_name_counts():
    shocks = {"flood": {"rate": 0.1, "hits": {"P1": {"chance": 0.5}, "east": {"chance": 0.2}}}}
    model = cbmlab.load(plant("tag,type,parent\nP1,pump,east\nF1,fan,east\nF2,fan,\n", shocks=shocks)).model
    assert {name: hit.chance for name, hit in model.shocks["flood"].hits.items()} == {"P1": 0.5, "F1": 0.2}


def test_a_component_that_is_no_type_stays_only_if_the_structure_names_it():
    text = "tag,type\nP1,pump\n"
    assert list(components(text)) == ["P1"]
    assert "fan: the type of no row and not in the structure" in notes(plant(text))
    assert list(components(text, system={"structure": {"series": ["pump", "fan"]}})) == ["P1", "fan"]


def test_types_fitted_by_group_can_be_included(tmp_path):
    lives = {"kind": ["Feed pump"] * 5 + ["Fan"] * 5, "hours": [3, 5, 6, 8, 11, 30, 50, 60, 80, 110]}
    fits = cbmlab.fit("life", lives, by="kind", distribution="weibull", failure_cost=9, preventive_cost=1)
    fits.save(tmp_path / "types.toml")
    (tmp_path / "assets.csv").write_text("tag,type\nP1,feed_pump\nP2,Feed Pump\nF1,fan\n")
    text = 'format = 1\ninclude = "types.toml"\nregister = "assets.csv"\n[optimize]\n'
    (tmp_path / "plant.toml").write_text(text + 'interval = { each = "tag", low = 1, high = 100 }\n')
    study = cbmlab.load(tmp_path / "plant.toml", {"Feed_pump_pm_age": 4.5})
    assert list(study.goal.decisions) == ["interval.P1", "interval.P2", "interval.F1"]
    first, second, fan = study.model.components.values()
    assert fan.life.scale == pytest.approx(10 * first.life.scale, rel=1e-4)
    assert first.preventive.at_age == second.preventive.at_age == 4.5


TYPES = [
    ["Type", "Mean life (years)", "Shape", "Repair time (hours)", "Repair cost", "PM cost", "Interval (months)"],
    ["Pump", 4, 2.5, 87.6, 9000, 2000, 24],
    ["Sensor", 10, None, None, 500, None, None],
]
ASSETS = [["Tag", "Type", "Age (years)", "Shape"], ["10.20", "Pump", 1, 3], ["S-1", "sensor", 2, None]]


def test_a_workbook_is_a_model_and_says_all_that_it_takes_for_granted(tmp_path):
    path = write_workbook(tmp_path / "plant.xlsx", Assets=ASSETS, Types=TYPES, Prices=[["a"]])
    study = cbmlab.load(path)
    pump, sensor = study.model.components["10.20"], study.model.components["S-1"]
    assert (study.model.time_unit, pump.preventive.at_age, pump.today.age) == ("year", 2, (1,))
    assert (pump.life.shape, pump.life.mean, pump.corrective.duration.mean) == pytest.approx((3, 4, 0.01))
    assert (sensor.life.rate, list(study.goal.decisions)) == (pytest.approx(0.1), ["interval.10.20"])
    said = ("count in years", "constant rate", "as Weibull", "Sensor: no time for corrective", '"Prices"', "in series")
    assert [phrase for phrase in said if phrase not in notes(path)] == []


@pytest.mark.parametrize(
    ("column", "cell", "read"),
    [
        ("PM interval (years)", 3, lambda pump: pump.preventive.at_age),
        ("preventive.at_age", 3, lambda pump: pump.preventive.at_age),
        ("life.scale", 3, lambda pump: pump.life.scale),
        ("corrective.duration", 3, lambda pump: pump.corrective.duration.mean),
    ],
)
def test_a_row_overrides_its_type_under_any_spelling(tmp_path, column, cell, read):
    path = write_workbook(tmp_path / "plant.xlsx", assets=[["Tag", "Type", column], ["A", "Pump", cell]], types=TYPES)
    assert read(cbmlab.load(path).model.components["A"]) == 3


def test_a_workbook_takes_the_other_keys_of_a_model_from_a_sheet(tmp_path):
    keys = [["Key", "Value"], ["time_unit", "day"], ["start", datetime.datetime(2027, 1, 1)], ["horizon", 3650]]
    keys += [["crews.fitters.size", 2], ["system.structure", '{ parallel = ["Pump", "S-1"] }']]
    types = [[*row, crew] for row, crew in zip(TYPES, ["Crew", "fitters", None], strict=True)]
    model = cbmlab.load(write_workbook(tmp_path / "plant.xlsx", assets=ASSETS, types=types, model=keys)).model
    assert (model.start_date, model.horizon, model.crews["fitters"].size) == (datetime.date(2027, 1, 1), 3650, 2)
    assert model.system.structure.parallel == ("10.20", "S-1")
    pump = model.components["10.20"]
    assert (pump.preventive.at_age, pump.preventive.crew, pump.corrective.crew) == (730, "fitters", "fitters")


def test_an_error_in_a_workbook_names_its_sheet(tmp_path):
    types = [TYPES[0], [*TYPES[1][:4], -1, *TYPES[1][5:]], TYPES[2]]
    with pytest.raises(cbmlab.InputError, match='sheet "types": row 2, column "Repair cost"'):
        cbmlab.load(write_workbook(tmp_path / "plant.xlsx", assets=ASSETS, types=types))
    keys = [["key", "value"], ["horizon", "10 years"]]
    with pytest.raises(cbmlab.InputError, match='sheet "model": row 2: value is "10 years"'):
        cbmlab.load(write_workbook(tmp_path / "plant.xlsx", assets=ASSETS, types=TYPES, model=keys))
    with pytest.raises(cbmlab.InputError, match="is a table, not a model"):
        cbmlab.load(write_workbook(tmp_path / "plant.xlsx", assets=ASSETS))


def test_first_dates_can_be_staggered_from_the_table():
    types = {"pump": PUMP | {"preventive": {"every": 8760, "cost": 1}}}
    model = cbmlab.load(plant("tag,type,preventive.first\nA,pump,13.01.2027\nB,pump,\n", components=types)).model
    first, second = (each.preventive.first for each in model.components.values())
    assert (model.time_at(first[0]), second) == (12 * 24, None)


def test_an_included_file_finds_its_register_in_its_own_folder(tmp_path):
    text = 'format = 1\ninclude = "process-plant"\nregister.ignore = "Installed"\n'
    (tmp_path / "new.toml").write_text(text)
    model = cbmlab.load(tmp_path / "new.toml").model
    assert (len(model.tags), model.starts_new) == (200, True)


def test_a_model_file_finds_the_sheets_of_a_workbook_by_their_names(tmp_path):
    path = write_workbook(tmp_path / "plant.xlsx", types=TYPES, assets=[*ASSETS, ["X", "Pump", 1, "#N/A"]])
    model = {"time_unit": "day", "register": str(path)}
    assert cbmlab.load(model).model.components["X"].preventive.at_age == 730
    assert 'sheet "assets": 1 row with #N/A for "Shape", taken as empty (row 4)' in notes(model)


def test_a_column_named_beta_is_a_weibull_shape_unless_it_is_named_as_the_beta_factor():
    assert components("Tag,Type,Beta,Eta (h)\nP,pump,0.8,50\n")["P"].life == cbmlab.Weibull(shape=0.8, scale=50)
    fan = components("Tag,Type,Beta\nF,fan,0.25\n", {"columns": {"beta": "Beta"}})["F"]
    assert fan.life.rate == pytest.approx(0.75 * 0.002)


@pytest.mark.parametrize(
    ("header", "hours"),
    [
        *((header, 2) for header in ("Life of a pump", "Pump's life", "Life, train A", "Life of type D")),
        *((header, 17520) for header in ("Life (a)", "Life in a", "LIFE IN Y", "LIFE_Y", "Life of a pump, years")),
        ("Life d", 48),
    ],
)
def test_a_lone_letter_in_a_header_is_a_unit_only_where_it_reads_as_one(header, hours):
    found = components(f'Tag,Type,"{header}"\nF,fan,2\n', {"time_unit": "hour", "columns": {"life": header}})
    assert found["F"].life.mean == pytest.approx(hours)


@pytest.mark.parametrize(
    ("header", "complaint"),
    [("downtime_cost_rate (USD/h)", "is in USD"), ("corrective.cost (EUR/h)", "would be read as that of one job")],
)
def test_a_cost_under_its_key_is_checked_like_one_under_a_plain_name(header, complaint):
    with pytest.raises(cbmlab.InputError, match=complaint):
        components(f"Tag,Type,{header}\nF,fan,2\n", currency="EUR")


def test_a_mean_for_a_distribution_written_in_python_is_refused():
    with pytest.raises(cbmlab.InputError, match="cannot be given another mean"):
        cbmlab.load(plant("Tag,Type,MTBF (h)\nF,fan,2\n", components={"fan": {"life": stats.expon(scale=9)}}))


def test_a_register_with_partial_tests_and_common_causes_is_the_same_when_built_again():
    tests = {"stroke": {"every": "$every", "coverage": 0.6}, "proof": {"every": 8760}}
    model = plant(
        "Tag,Type\nA,valve\nB,valve\n",
        components={"valve": FAN | {"hidden": True, "beta": 0.1, "tests": tests}},
        shocks={"dirt": {"rate": 1e-6, "hits": {"valve": {"mode": "life"}}}},
        parameters={"every": 100},
    )
    again = cbmlab.load(model).with_parameters({"every": 50}).model
    assert again.describe() == cbmlab.load(model | {"parameters": {"every": 50}}).model.describe()


def test_keys_match_in_any_case_and_spacing_but_the_names_within_them_keep_theirs():
    text = (
        "Tag,Type,CORRECTIVE.COST,Downtime Cost Rate (per day),Purchase Cost,Failure_Modes.Leak.LIFE\nF,fan,3,48,9,70\n"
    )
    fan = components(text)["F"]
    assert (fan.corrective.cost, fan.downtime_cost_rate, fan.purchase_cost) == (3, 2, 0)
    assert fan.failure_modes["Leak"].life == cbmlab.Fixed(70)


def test_notes_name_a_register_without_its_folder():
    notes = cbmlab.advise("process-plant", component="P-101/A").notes
    assert notes[0].startswith("process-plant.csv: read ")
