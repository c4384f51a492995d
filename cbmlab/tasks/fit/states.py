"""cbmlab fit states: the rates between condition states, from the states found at inspections."""

import re
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from analytic.errors import InputError
from analytic.fitting.maximum import Maximum
from analytic.fitting.states import Move, Panel, fit_states, generator, mean_life, reachable
from cbmlab.files.tables import Table, TableLike
from cbmlab.files.tables.cells import word
from cbmlab.files.tables.contents import numbers_in
from cbmlab.files.tables.doubts import DoubtError
from cbmlab.files.tables.roles import Roles
from cbmlab.files.tables.series import first_of_each, in_sequence, read_clock
from cbmlab.files.tables.units import guess_unit, require_one_gauge, settle_unit
from cbmlab.output.wording import counted
from cbmlab.tasks.fit.bands import MAX_STATES, band_names, band_of, example_edges
from cbmlab.tasks.fit.options import Options
from cbmlab.tasks.fit.piece import Piece, inspection_policy
from cbmlab.tasks.fit.records import span_in_words, without_missing_codes
from cbmlab.tasks.fit.result import Fit, rank, report

OPTIONS = "value missing states bands moves exact_failures inspection_cost undetected_cost"
_MODEL = "Markov chain"
_MAX_MOVES = 40
_Codes = NDArray[np.intp]


def fit(data: TableLike, options: Options) -> Fit:
    """Fit a rate to each move. States run from new to failed, and are numbered from 1 in the rates' names."""
    roles = options.roles(data)
    panel, names, table, time_unit = _read_panel(roles, options)
    moves = _choose_moves(options.moves or _usual_moves(panel, table), panel, options.exact_failures)
    panel = _possible_steps(panel, moves, table, options.exact_failures)
    named = {f"rate_{before + 1}_{after + 1}": (before, after) for before, after in moves}
    remedy = "Allow fewer moves with --moves next, or merge states with --bands."
    fits = rank(table, [_MODEL], lambda _: fit_states(panel, named, options.exact_failures), remedy)
    found = fits[_MODEL]
    if unseen := [name for name in named if name not in found.values]:
        table.note(f"the likeliest value of {', '.join(unseen)} is zero, so the model has no such move.")
    kept = {name: named[name] for name in found.values}
    rates = generator(panel.states, list(kept.values()), list(found.values.values()))
    steps = pd.DataFrame(panel.counts().astype(int), columns=[f"to {number + 1}" for number in range(panel.states)])
    steps.index = pd.MultiIndex.from_arrays([range(1, panel.states + 1), names], names=["state", "name"])
    return report(
        "states",
        _MODEL,
        fits,
        table,
        columns=roles.chosen,
        details={"steps": len(panel.gap), "states": names, "generator": rates},
        summary=f"Markov chain of {panel.states} states, from {counted(len(panel.gap), 'step')} between inspections.",
        piece=_piece(options, found, kept, names, time_unit, roles.chosen["value"]),
        plotted=(panel, rates, options.exact_failures),
        tables={"steps seen": steps},
    )


def _read_panel(roles: Roles, options: Options) -> tuple[Panel, list[str], Table, str | None]:
    """Return the steps, the states' names, a table with a row for each step, and the time unit."""
    options.one_value(roles)
    roles.optional("value", like="state")
    guess_unit(roles)
    time, value = roles.required("time"), roles.required("value")
    settle_unit(roles)
    roles.complete_rows("unit", "time", "value")
    table = without_missing_codes(roles, options, value)
    time_unit = options.unit_of(table, time)
    units, times = roles.units(), read_clock(table, time, time_unit)
    codes, names = _read_states(table, value, options)
    require_one_gauge(roles, times, codes.astype(float))
    order = in_sequence(table, units, times, codes.astype(float))
    codes, ends = codes[order], ~first_of_each(units[order])
    before, after, gaps = np.roll(codes, 1)[ends], codes[ends], np.diff(times[order], prepend=0.0)[ends]
    if (before == after).all():
        raise InputError(f"{table.source}: no unit is seen to change its state; check --unit, --value and --bands.")
    table.reading.sentence = (
        f"{counted(len(order), 'inspection')} of {counted(int(units.max()) + 1, 'unit')}, typically "
        f"{span_in_words(float(np.median(gaps)), time_unit)} apart, "
        f"with {counted(int((before != after).sum()), 'change')} of state."
    )
    if _runs_downwards(options, before, after):
        before, after, names = len(names) - 1 - before, len(names) - 1 - after, names[::-1]
    return Panel(before, after, gaps, len(names)), names, table.take(order[ends]), time_unit


def _read_states(table: Table, column: str, options: Options) -> tuple[_Codes, list[str]]:
    if options.bands:
        if options.states or len(options.bands) > 1:
            raise InputError("--bands must be one list of edges, and excludes --states.")
        edges = next(iter(options.bands.values()))
        return band_of(table.numbers(column), edges), band_names(edges)
    if options.states:
        if len({word(name) for name in options.states}) < len(options.states) or len(options.states) > MAX_STATES:
            raise InputError(f"--states is {','.join(options.states)}; name each once, and {MAX_STATES} at most.")
        found = np.array([table.among(column, [name]) for name in options.states])
        table.require(table.among(column, options.states), column, "add it to --states, or to --missing")
        return found.argmax(axis=0), list(options.states)
    try:
        numbers = table.numbers(column)
    except InputError as error:
        error.args = (f"{error} If the states are words, list them from new to failed with --states.",)
        raise
    # A group in which no unit reached the last state must not take the one before it for failure.
    everyone = table.whole if options.by and table.whole and column in table.whole.columns else table
    known = numbers_in(everyone.take(~everyone.among(column, options.missing)), column)
    values = np.union1d(numbers, numbers if known is None else known[known >= 0])
    codes = np.searchsorted(values, numbers)
    if len(values) > MAX_STATES:
        example = example_edges(table.numbers(column))
        raise InputError(f"{table.source}: {column} has {len(values):,} values; group them, as in --bands {example}.")
    gaps = np.diff(values)
    if len(gaps) > 2 and np.count_nonzero(gaps != 1) == 1 and max(gaps[0], gaps[-1]) > 2:
        odd = values[0] if gaps[0] > 2 else values[-1]
        raise DoubtError(
            f"{table.source}: {odd:g} stands apart from the other values of {column}. If it means that there is no "
            f"grade, give --missing={odd:g}; if it is one, list them all from new to failed with --states."
        )
    return codes, [f"{value:g}" for value in values]


def _runs_downwards(options: Options, before: _Codes, after: _Codes) -> bool:
    """Whether high values are the good ones: as the order of the edges says, or else as most steps go."""
    edges = next(iter((options.bands or {"": ()}).values()))
    if len(edges) > 1:
        return edges[0] > edges[1]
    return not options.states and bool(np.sign(after - before).sum() < 0)


def _usual_moves(panel: Panel, table: Table) -> tuple[str, ...]:
    """Allow recovery, unless most improvements skip a state. Recovery seldom does that, and a repair does."""
    gains = (panel.before - panel.after)[(panel.after < panel.before) & (panel.before < panel.states - 1)]
    if 2 * (gains > 1).sum() > len(gains):
        table.note(
            "most improvements skip a state, so all were taken for repairs. If not, give --moves next,back,fail."
        )
        return ("next", "fail")
    if len(gains):
        table.note(f"{counted(len(gains), 'improvement')} fitted as recovery. For repairs, give --moves next,fail.")
    return ("next", "back", "fail")


def _choose_moves(labels: tuple[str, ...], panel: Panel, exact_failures: bool) -> list[Move]:
    last = panel.states - 1
    watched = set(panel.before.tolist())
    improved = set(panel.before[panel.after < panel.before].tolist())
    groups = {
        "next": [(state, state + 1) for state in range(last)],
        "back": [(state, state - 1) for state in range(1, last) if state <= max(improved - {last}, default=0)],
        "fail": [(state, last) for state in range(last) if state in watched],
    }
    moves: set[Move] = set()
    for label in labels:
        pair = re.fullmatch(r"(\d+)-(\d+)", label)
        if pair and pair[1] != pair[2] and all(1 <= int(state) <= panel.states for state in pair.groups()):
            moves.add((int(pair[1]) - 1, int(pair[2]) - 1))
        elif label.lower() in groups:
            moves.update(groups[label.lower()])
        else:
            raise InputError(f'--moves has "{label}"; write next, back, fail, or pairs from 1-2 to {last}-{last + 1}.')
    if exact_failures and any(before == last for before, _ in moves):
        raise InputError("--exact-failures needs a last state that is never left; take that move out of --moves.")
    if not 0 < len(moves) <= _MAX_MOVES:
        raise InputError(
            f"the chain has {len(moves)} moves, but needs from 1 to {_MAX_MOVES}; change --moves or --bands."
        )
    return sorted(moves)


def _possible_steps(panel: Panel, moves: list[Move], table: Table, exact_failures: bool) -> Panel:
    possible = reachable(panel.states, moves)[panel.before, panel.after]
    if not (possible & (panel.before != panel.after)).any():
        raise InputError(f"{table.source}: no allowed move explains any change of state; check --moves and --states.")
    table.flag(~possible, "that no allowed move leads to, as after a repair: the steps into them are left out")
    kept = possible & ~(exact_failures & (panel.before == panel.states - 1))
    return Panel(panel.before[kept], panel.after[kept], panel.gap[kept], panel.states)


def _piece(
    options: Options, found: Maximum, moves: dict[str, Move], names: list[str], time_unit: str | None, column: str
) -> Piece:
    """Write each state but the last as a stage."""
    last = len(names) - 1
    stages: list[dict[str, Any]] = [{"name": name} for name in names[:last]]
    for name, (before, after) in moves.items():
        clock = {last: "failure", before + 1: "time", before - 1: "recovery"}.get(after)
        if clock is None or before == last:
            obstacle = f"a component's stages cannot make the move {before + 1}-{after + 1}; take it out of --moves"
            return Piece(options, found, time_unit, obstacle=obstacle)
        stages[before][clock] = {"distribution": "exponential", "rate": f"${name}"}
    if not reachable(len(names), list(moves.values()))[:, last].all():
        return Piece(options, found, time_unit, obstacle="some state never leads to failure; merge it with --bands")
    rates = generator(len(names), list(moves.values()), list(found.values.values()))
    latest = max(last - 2, 0)
    stage = {"replace_above": (latest, {"low": 0, "high": latest, "integer": True})}
    policy = inspection_policy(options, mean_life(rates), {"above_stage": "$replace_above"}, stage)
    record: dict[str, Any] = {"column": column, "states": names}
    if options.bands:
        edges = next(iter(options.bands.values()))
        record |= {"edges": sorted(edges), "falling": names != band_names(edges)}
    return Piece(options, found, time_unit, {"stages": stages}, policy, record=record)
