"""Columns of a register that have no meaning, though passing them over would change the plant unseen."""

from collections.abc import Collection

from analytic.errors import InputError
from cbmlab.files.models.register.columns import Place
from cbmlab.files.tables import Table
from cbmlab.files.tables.cells import RETIRED_WORDS, key
from cbmlab.files.tables.contents import counts_in, holds_figures
from cbmlab.files.tables.names import names_a_renewal


def require_nothing_passed_over(table: Table, settled: Collection[str], read: Collection[Place], key_of: str) -> None:
    """Refuse a column, other than those `settled`, that tells of more assets, of fewer, or of younger ones."""
    for name in table.columns:
        if name in (*settled, *table.selectors) or table.columns.count(name) > 1 or table.missing(name).all():
            continue
        if doubt := _doubt(table, name, read, key_of):
            raise InputError(f'{table.source}: the column "{name}" {doubt}, or write {key_of}.ignore = ["{name}"].')


def _doubt(table: Table, name: str, read: Collection[Place], key_of: str) -> str | None:
    if key(name) in ("qty", "quantity") and (counts := counts_in(table, name)) is not None and counts.max() > 1:
        return f"counts several assets in a row ({table.name_lines(counts > 1)}); give each a row of its own"
    if "status" in key(name) and (gone := table.among(name, RETIRED_WORDS)).any():
        condition = f"{name}!={','.join(sorted(set(table.text(name)[gone])))}"
        return (
            f'shows assets that are gone ({table.name_lines(gone)}); leave them out with {key_of}.where = "{condition}"'
        )
    if "status" in key(name) and (down := table.among(name, ["failed", "broken"])).any():
        return f'shows failed assets ({table.name_lines(down)}); read it with {key_of}.columns.condition = "{name}"'
    is_service = key(name).removesuffix("date") == "lastpm" and ("age",) not in read
    if (names_a_renewal(name) or is_service) and ("renewed",) not in read and holds_figures(table, name):
        remedy = f'read it with {key_of}.columns.{"renewed" if table.holds_dates(name) else "age"} = "{name}"'
        remedy = remedy if table.holds_dates(name) or "since" in key(name) else 'give the time since then as "age"'
        return f"may tell when an asset was last new, from which its age counts; {remedy}"
    return None
