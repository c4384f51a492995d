"""cbmlab solve"""

import cbmlab
from cbmlab.cli.options import Horizon, ModelName, Period, Settings, parse_settings
from cbmlab.cli.shared import prints_result
from cbmlab.output.result import Result


@prints_result
def command(model: ModelName, settings: Settings = None, horizon: Horizon = None, period: Period = None) -> Result:
    """Give a model's measures exactly, or say why no exact method applies."""
    return cbmlab.solve(model, parameters=parse_settings(settings), horizon=horizon, period=period)
