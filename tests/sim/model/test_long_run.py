"""Which models have a long run."""

import pytest
from builders import exponential, model_of

import cbmlab


@pytest.mark.parametrize("run", [cbmlab.solve, cbmlab.simulate])
def test_a_unit_that_nothing_repairs_after_its_switch_fails_has_no_long_run(run):
    pump = {"count": 2, "failure_modes": {"leak": {"life": exponential(10), "corrective": {"duration": 1}}}}
    with pytest.raises(cbmlab.InputError, match="pump has no long run: once failed, it stays failed"):
        run(model_of({"structure": {"standby": ["pump"], "switch_failure_chance": 0.001}}, pump=pump))
