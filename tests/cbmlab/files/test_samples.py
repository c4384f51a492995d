"""The bundled sample tables are what their script makes."""

from cbmlab.bundled.data import make_samples
from cbmlab.files.tables.reading import SAMPLES


def test_the_script_makes_every_sample_table_to_the_letter():
    made = {name: make_samples.as_csv(table) for name, table in make_samples.samples().items()}
    kept = {path.stem: path.read_text(encoding="utf-8") for path in SAMPLES.glob("*.csv")}
    assert [name for name in made.keys() | kept.keys() if made.get(name) != kept.get(name)] == []
