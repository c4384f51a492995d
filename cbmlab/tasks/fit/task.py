"""Model parameters from field data."""

from typing import Any

from analytic.errors import InputError
from cbmlab.files.tables import TableLike
from cbmlab.tasks.fit import degradation, hazards, life, repairs, states
from cbmlab.tasks.fit.options import read_options
from cbmlab.tasks.fit.result import Fit
from sim.model.spec import show, suggest

_KINDS = {"life": life, "degradation": degradation, "repairs": repairs, "states": states, "hazards": hazards}


def fit(kind: str, data: TableLike, **options: Any) -> Fit:
    """Fit a model to a table by maximum likelihood.

    `kind` is "life", "degradation", "repairs", "states" or "hazards". `data` is a CSV, TSV or Excel file, a sample's
    name or a data frame. The options are those of `cbmlab fit`, with underscores: `time="hours"`,
    `distribution="weibull"`, `failure_cost=5000`, `bands=[80, 70, 60]`.
    """
    if not isinstance(kind, str) or kind not in _KINDS:
        raise InputError(f"the kind of fit is {show(kind)}. {suggest(str(kind), _KINDS)}")
    module = _KINDS[kind]
    result: Fit = module.fit(data, read_options(options, kind, module.OPTIONS))
    return result
