"""What a reader is shown: the answer first, in a screenful, in the model's own terms."""

import datetime
import math
from dataclasses import dataclass, replace

import pytest
from command_line import default_output, run, run_json, screen_lines
from hypothesis import given
from hypothesis import strategies as st

import cbmlab
from cbmlab.output.brief import Brief, Table
from cbmlab.output.figure_style import new_figure
from cbmlab.output.frames import measures_frame
from cbmlab.output.policies import gain_in_words
from cbmlab.output.result import Result
from cbmlab.output.rounding import cut_short, rounded, setting
from cbmlab.output.screen import as_text
from cbmlab.output.terms import Terms
from cbmlab.output.time_axis import name_times
from cbmlab.report.plain_words import in_plain_words
from sim.estimating.estimate import Estimate

FEW = ("--replications", 3, "--jobs", 1, "--engine", "simpy")
PUMP = {
    "time_unit": "hour",
    "currency": "EUR",
    "parameters": {"mean_life": 87590, "price": 900},
    "labels": {"price": "price of a repair"},
    "components": {
        "pump": {
            "life": {"distribution": "exponential", "mean": "$mean_life"},
            "corrective": {"duration": 10, "cost": "$price"},
        }
    },
    "system": {"downtime_cost_rate": 270},
}


def rows_of(text):
    return [[cell.strip() for cell in line.split("   ") if cell.strip()] for line in text.splitlines()]


@pytest.mark.parametrize(
    ("estimate", "share", "value", "interval"),
    [
        (Estimate(190.8347, 189.61, 192.06), False, "190.8", "189.6 to 192.1"),
        (Estimate(190.8347, 183.1, 198.6), False, "191", "183 to 199"),
        (Estimate(33428827, 32.1e6, 34.8e6), False, "33,400,000", "32,100,000 to 34,800,000"),
        (Estimate(0.031, 0.0, 45.0), False, "0.031", "0 to 45"),
        (Estimate(1.2345e-9, 1.1e-9, 1.4e-9), True, "1.23e-09", "1.10e-09 to 1.40e-09"),
        (Estimate(0.99999, 0.97, 0.9999999), True, "99.999%", "97.0% to 99.99999%"),
        (Estimate(0.9971387891), True, "99.714%", ""),
        (Estimate(0.96000909), True, "96.00%", ""),
        (Estimate(0.25), False, "0.25", ""),
        (Estimate(math.inf, 1234.5, math.inf), False, "infinite", "1,234 or more"),
        (Estimate(math.nan), False, "", ""),
    ],
)
def test_a_figure_has_the_digits_that_its_interval_supports(estimate, share, value, interval):
    figures = rounded(estimate, share=share)
    assert (figures.value, figures.interval) == (value, interval)


@given(st.floats(-1e15, 1e15), st.floats(1e-9, 1e3), st.floats(1e-9, 1e3))
def test_rounding_moves_no_figure_by_much_of_its_interval(value, below, above):
    size = max(abs(value), 1e-20)
    low, high = value - below * size, value + above * size
    figures = rounded(Estimate(value, low, high))
    read = [float(text.replace(",", "")) for text in (figures.value, *figures.interval.split(" to "))]
    assert read == pytest.approx([value, low, high], abs=(high - low) / 2)


@pytest.mark.parametrize(
    ("value", "text"), [(4071.678, "4,072"), (999.99996, "999.99996"), (729.99999, "729.99999"), (math.inf, "never")]
)
def test_a_decision_is_never_rounded_onto_the_round_number_that_it_avoids(value, text):
    assert setting(value) == text


@pytest.mark.parametrize(("value", "short"), [(76.5812, 76.5), (8759.7, 8750), (0.0225, 0.0225), (-1.2399, -1.23)])
def test_a_simulated_decision_is_cut_short_and_never_rounded_up(value, short):
    assert cut_short(value, 3) == short


def test_a_simulated_optimum_is_printed_in_three_digits_and_kept_in_full():
    result = replace(cbmlab.optimize("age-replacement"), by="simulation", decision={"pm_age": 487.654})
    assert "at an age of 487 hours" in str(result)
    assert result.to_dict()["decision"] == {"pm_age": 487.654}


def test_a_saving_below_zero_is_called_a_loss():
    words = gain_in_words("cost_rate", Estimate(-2.0, -3.0, -1.5), 10.0, Terms())
    assert words == "The loss against the present policy is 2.0 (95% interval 1.5 to 3.0), or 20%."


def test_years_without_dates_are_counted():
    rows = rows_of(str(cbmlab.solve("cold-standby", horizon="30 months", period="year")))
    assert [row[0] for row in (rows[2], *rows[4:8])] == ["Year", "1", "2", "3 (part)", "All"]


def test_a_time_unit_may_be_written_in_the_plural():
    assert str(cbmlab.solve(PUMP | {"time_unit": "Hours"})) == str(cbmlab.solve(PUMP))


def test_the_answer_comes_first_in_the_models_units_with_the_largest_cost_on_top():
    # A cycle lasts ten years, of which ten hours are down, and costs 900 + 2,700.
    first, *rest = str(cbmlab.solve(PUMP)).splitlines()
    assert (
        first
        == "In the long run, the system is up 99.9886% of the time and costs 0.04110 EUR per hour, or 360 EUR a year."
    )
    rows = rows_of("\n".join(rest))
    assert ["System failures per year", "0.1"] in rows
    assert rows.index(["downtime", "0.03082", "75%"]) + 1 == rows.index(["repairs after failure", "0.01027", "25%"])


def test_labels_and_units_reach_the_table_and_the_figure_of_a_sweep():
    result = cbmlab.sweep(PUMP, {"price": [900, 1800, 2700], "mean_life": [87590]})
    assert "at price of a repair 900 EUR and mean life 87,590 hours (10 years)" in str(result)
    assert rows_of(str(result))[2][:3] == ["Price of a repair (EUR)", "Mean life (hours)", "Cost per hour (EUR)"]
    axes = result.plot().axes[0]
    assert (axes.get_xlabel(), axes.get_ylabel()) == ("price of a repair (EUR)", "cost per hour (EUR)")


@pytest.mark.parametrize(
    ("labels", "complaint"),
    [
        ({"prise": "x"}, r'labels\.prise is not in \[parameters\]\. Did you mean "price"'),
        ({"price": {"units": "x"}}, r'labels\.price has no key "units"'),
        ({"price": 3}, r"labels\.price is 3"),
        ("price", 'labels is "price"'),
    ],
)
def test_a_bad_label_is_refused_by_its_place(labels, complaint):
    with pytest.raises(cbmlab.InputError, match=complaint):
        cbmlab.load(PUMP | {"labels": labels})


def test_labels_and_currency_do_not_change_the_key_of_a_checkpoint():
    plain = {key: item for key, item in PUMP.items() if key not in ("labels", "currency")}
    assert cbmlab.load(plain).model.describe() == cbmlab.load(PUMP).model.describe()


def test_models_in_different_currencies_are_not_compared():
    with pytest.raises(cbmlab.InputError, match="one currency"):
        cbmlab.compare(PUMP, PUMP | {"currency": "USD"})


def test_all_prints_every_measure_that_the_json_has():
    names = {row[0] for row in rows_of(run("solve", "three-pipes", "--all")[1]) if row}
    assert set(run_json("solve", "three-pipes")[1]["measures"]) <= names


@given(st.lists(st.tuples(st.integers(1, 300), st.booleans()), min_size=1, max_size=3), st.integers(0, 6))
def test_any_tables_are_cut_to_a_screen_and_say_how_many_rows_went(sizes, notes):
    tables = [Table(["n"], [[f"{row}"] for row in range(size)], optional=optional) for size, optional in sizes]
    fitted = Brief("answer", tables, "method").fitted(["note"] * notes)
    assert screen_lines(as_text(fitted)) + notes <= 40
    *kept, (last,) = fitted.tables[0].rows
    assert last in (f"{sizes[0][0] - 1}", f"and {sizes[0][0] - len(kept)} more")


def test_a_long_sweep_keeps_its_best_point_and_both_ends():
    rows = rows_of(str(cbmlab.sweep("age-replacement", {"pm_age": range(103, 1004, 10)})))
    assert {"103", "493", "1,003"} <= {row[0] for row in rows if row}  # the optimum is at 493.2


@dataclass(frozen=True)
class New(Result):
    measures: dict
    notes: tuple = ()
    headline: str = "A result of a new kind."

    def to_frame(self):
        return measures_frame(self.measures)

    def _contents(self):
        return {}


def test_a_new_result_gets_words_and_units_unasked_and_loses_no_note():
    measures = {"mean_time_to_failure": Estimate(876123.4, 867e3, 885e3), "odd_new_thing": Estimate(2 / 3)}
    notes = tuple(f"Doubt number {count}." for count in range(50))
    text = default_output(New(measures, notes, terms=Terms("hour")))
    assert ["Mean time to the first system failure (years)", "100.0", "99.0 to 101.0"] in rows_of(text)
    assert ["Odd new thing", "0.6667"] in rows_of(text)
    assert all(note in text for note in notes)


def test_a_disagreement_leads_the_table_of_a_validation():
    other = cbmlab.load("cold-standby", {"mean_repair": 30})
    result = cbmlab.validate("cold-standby", against=other, replications=40, engine="compiled", jobs=1)
    rows = rows_of(str(result))
    assert rows[0][0].startswith("Verdict: disagree.")
    assert sum(row[-1:] == ["disagree"] for row in rows) == sum(c.verdict == "disagree" for c in result.checks.values())


@pytest.mark.parametrize(
    ("terms", "end", "label", "ticks"),
    [
        (Terms("hour"), 175200, "years from the start", {"5": 43800, "20": 175200}),
        (Terms("day", start=datetime.date(2027, 7, 1)), 1500, "date", {"2028": 184, "2029": 550}),
        (Terms("day", start=datetime.date(2027, 7, 1)), 100, "date", {"2027-08": 31}),
    ],
)
def test_a_time_axis_is_in_dates_or_else_in_years_if_it_is_long(terms, end, label, ticks):
    _, (axes,) = new_figure()
    name_times(axes, end, terms)
    drawn = {text.get_text(): at for text, at in zip(axes.get_xticklabels(), axes.get_xticks(), strict=True)}
    assert (axes.get_xlabel(), ticks.items() <= drawn.items()) == (label, True)


def test_a_note_in_a_report_has_words_for_keys_and_keeps_the_users_names():
    study = cbmlab.load("wind-farm")
    note = (
        "pitch_drive weighs in cost_rate at overhaul_at = 71.23456; components.gearbox.corrective.delay is 0.1234567."
    )
    assert in_plain_words(note, Terms.of(study), study.model) == (
        "pitch_drive weighs in the cost per hour at gearbox wear at which to overhaul 71.23%; "
        "gearbox’s corrective delay is 0.1235."
    )


# The results behind each example's report, which are those of the other commands, are held to a screen there.
@pytest.mark.parametrize(
    "line",
    [
        "examples",
        "advise process-plant",
        "plan selective-multistate --frontier",
        "solve cold-standby --horizon 6000 --period 100",
        *(f"fit {kind}" for kind in ("life sample-lives", "repairs sample-work-orders", "states sample-states")),
        "fit hazards sample-oil --bands 20,45",
        *(f"sweep {name}" for name in ("age-replacement", "engine", "gamma-wear", "pump")),
        "sweep gamma-wear --over interval=2:40:40 --by simulation --replications 2 --engine compiled --jobs 1",
        "policy redundant-pumps",
    ],
)
def test_the_longest_outputs_fit_a_screen(line):
    status, *printed = run(*line.split())
    assert (status, screen_lines(*printed) <= 40) == (0, True)


@pytest.mark.parametrize("name", ["pump", "wind-farm", "server-graph", "selective-binary"])
def test_a_comparison_of_any_number_of_models_fits_a_screen(name):
    short = () if name.startswith("selective") else ("--horizon", 200)
    for count in (2, 4, 40) if name == "pump" else (2,):
        status, *printed = run("compare", *[name] * count, *short, *FEW)
        assert (status, screen_lines(*printed) <= 40) == (0, True)
