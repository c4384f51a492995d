"""Advice in a screenful: the assets on which work is due, and the most urgent in order."""

import math
from collections.abc import Sequence
from dataclasses import replace

from cbmlab.output.brief import Brief, Table
from cbmlab.output.terms import Quantity, Terms, listed
from cbmlab.output.wording import counted, number, percent, sentence
from cbmlab.tasks.advise.advisers import AssetAdvice
from sim.prognosis.assessment import CORRECTIVE, PREVENTIVE

_ACTIONS = {CORRECTIVE: "repair", PREVENTIVE: "preventive work"}
_LEAST_RISK = 1e-4


def advice_brief(assets: Sequence[AssetAdvice], terms: Terms, columns_read: str) -> Brief:
    """Return the assets that need work, and a row for each asset."""
    columns_of_times = {
        "within": [asset.within for asset in assets],
        "life left": [asset.remaining_life.value for asset in assets if asset.remaining_life.value],
        "due in": [asset.preventive_in for asset in assets if asset.preventive_in],
    }
    times = [replace(terms.measure("time", min(each, default=0)), words=key) for key, each in columns_of_times.items()]
    within, life, planned = (sentence(time.heading) for time in times)
    has_kinds = len({asset.component for asset in assets}) > 1
    rows = [[asset.asset, asset.component * has_kinds, *_cells(asset, *times)] for asset in assets]
    table = Table(["Asset", "Component", "Action", "Risk", within, life, "95% of such", planned], rows, labels=3)
    words = "Risk is the chance of failure, and life left the median, if no work is done."
    return Brief(_answer(assets, terms), [table], f"{words} {columns_read}".strip())


def _answer(assets: Sequence[AssetAdvice], terms: Terms) -> str:
    due, total = [asset.asset for asset in assets if asset.due], counted(len(assets), "asset")
    answer = f"Work is due on {len(due):,} of {total}: {listed(due)}." if due else f"Of {total}, none needs work now."
    if planned := [asset for asset in assets if not asset.due and asset.preventive_in < math.inf]:
        first = min(planned, key=lambda asset: asset.preventive_in)
        answer += f" The next to fall due is {first.asset}, in {terms.time(float(f'{first.preventive_in:.3g}'))}."
    return answer


def _cells(asset: AssetAdvice, window: Quantity, life: Quantity, wait: Quantity) -> list[str]:
    action = "work at an opportunity" if asset.at_opportunity and not asset.due else asset.action
    if not asset.remaining_life.high:  # it has failed
        return [_ACTIONS.get(action, action), *[""] * 5]
    risk = percent(asset.failure_chance, 2) if asset.failure_chance >= _LEAST_RISK else f"<{percent(_LEAST_RISK)}"
    left = life.figures(asset.remaining_life)
    within, until = number(window.scale * asset.within, 3), number(wait.scale * asset.preventive_in, 3)
    planned = until if 0 < asset.preventive_in < math.inf else ""
    return [_ACTIONS.get(action, action), risk, within, left.value, left.interval, planned]
