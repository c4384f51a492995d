import itertools
import random

import numpy as np
import pytest
from scipy import stats

from analytic.errors import NoExactMethodError
from analytic.logic.building import diagram_of
from analytic.logic.cut_sets import CutSets
from analytic.logic.gates import Logic


def random_logic(seed, events=9):
    """Return logic, and the truth table of each gate as it was asked for. Some gates share inputs, and some do not."""
    draw, logic = random.Random(seed), Logic()
    states = np.array(list(itertools.product([False, True], repeat=events)))
    truth = {logic.event(): states[:, event] for event in range(events)}
    unused, sharing = list(truth), draw.choice([0.1, 0.5])
    while len(unused) > 1:
        draw.shuffle(unused)
        inputs = [unused.pop() for _ in range(min(draw.randint(1, 3), len(unused)))]
        inputs += [draw.choice(list(truth)) for _ in range(2) if draw.random() < sharing]
        k = draw.choice([1, len(inputs), draw.randint(1, len(inputs))])
        unused.append(logic.at_least(k, inputs))
        truth[unused[-1]] = sum(truth[each].astype(int) for each in inputs) >= k
    return logic, states, truth, unused[0], np.array([draw.random() for _ in range(events)])


def evaluated(diagram, chances):
    return diagram.evaluate(chances[:, None], 1 - chances[:, None])


@pytest.mark.parametrize("seed", range(60))
def test_chances_slopes_and_cut_sets_match_the_truth_table(seed):
    logic, states, truth, top, chances = random_logic(seed)
    weights = np.where(states, chances, 1 - chances).prod(axis=1)
    outputs = [top, *list(truth)[-3:]]
    together = diagram_of(logic, outputs)
    assert evaluated(together, chances).true[together.outputs, 0] == pytest.approx(
        [weights @ truth[o] for o in outputs]
    )

    diagram = diagram_of(logic, [top])
    slopes = (weights * truth[top]) @ np.where(states, 1 / chances, -1 / (1 - chances))
    assert evaluated(diagram, chances).sensitivities(np.ones(1))[:, 0] == pytest.approx(slopes, abs=1e-12)
    assert evaluated(diagram, chances).slopes(np.eye(9))[0] == pytest.approx(slopes, abs=1e-12)

    cuts = {frozenset(np.flatnonzero(state).tolist()) for state in states[truth[top]]}
    least = [tuple(sorted(cut)) for cut in cuts if not any(cut - {event} in cuts for event in cut)]
    sets = CutSets(diagram)
    assert sets.count() == len(least)
    assert sets.leading(chances, 1000) == sorted(least, key=lambda cut: -chances[list(cut)].prod())


def test_a_wide_vote_keeps_the_digits_of_both_tails():
    logic = Logic()
    events = [logic.event() for _ in range(100)]
    diagram = diagram_of(logic, [logic.at_least(90, events), logic.at_least(2, events)])
    found = evaluated(diagram, np.full(100, 0.4))
    assert found.true[diagram.outputs[0], 0] == pytest.approx(stats.binom.sf(89, 100, 0.4), rel=1e-11, abs=0)
    assert found.false[diagram.outputs[1], 0] == pytest.approx(stats.binom.cdf(1, 100, 0.4), rel=1e-11, abs=0)


def test_modules_keep_a_long_chain_of_gates_small():
    logic = Logic()
    top, chance = logic.event(), 0.5
    for step in range(5000):
        top, chance = logic.at_least(1 + step % 2, [top, logic.event()]), (chance + 1 - step % 2) / 2
    diagram = diagram_of(logic, [top])
    assert diagram.size < 5 * 5001
    assert evaluated(diagram, np.full(5001, 0.5)).true[diagram.outputs[0], 0] == pytest.approx(chance)


def test_logic_that_outgrows_its_room_is_refused():
    draw, logic = random.Random(1), Logic()
    events = [logic.event() for _ in range(200)]
    top = logic.any_of([logic.all_of(draw.sample(events, 3)) for _ in range(400)])
    with pytest.raises(NoExactMethodError, match="outgrows the limit of 50,000 nodes"):
        diagram_of(logic, [top], 50_000)
