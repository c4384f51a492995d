"""The public API. `__init__.py` reads this list, and imports each name when it is first used."""

from analytic.distributions import (
    Distribution,
    Empirical,
    Exponential,
    Fixed,
    Gamma,
    Gompertz,
    Lognormal,
    Normal,
    Shifted,
    Triangular,
    Uniform,
    Weibull,
)
from analytic.errors import BrokenRunError, InfeasibleError, InputError, NoExactMethodError
from cbmlab.files.models.loading import load
from cbmlab.files.models.saving import save
from cbmlab.report.writing import report
from cbmlab.tasks.advise.task import advise
from cbmlab.tasks.compare.task import compare
from cbmlab.tasks.examples import examples
from cbmlab.tasks.fit.task import fit
from cbmlab.tasks.optimize.task import optimize
from cbmlab.tasks.plan.task import plan
from cbmlab.tasks.policy.task import policy
from cbmlab.tasks.propagate.task import propagate
from cbmlab.tasks.simulate.task import simulate
from cbmlab.tasks.solve import solve
from cbmlab.tasks.sweep.task import sweep
from cbmlab.tasks.validate.task import validate
from sim.model.calendars import Shutdown
from sim.model.component import Component, FailureMode, Stage
from sim.model.degradation import GammaWear, Shocks, WienerWear
from sim.model.graph import State, StateGraph, Transition
from sim.model.hazard import ProportionalHazard
from sim.model.inspection import Inspection, Reading, RemainingLife, Threshold
from sim.model.plant_policy import PlantPolicy, PlantView, UnitView
from sim.model.proof_tests import ProofTest
from sim.model.resources import Crew, Shift, Stock
from sim.model.rosters import Access
from sim.model.selective import ImperfectRepair, MissionSystem, Schedule, Selective
from sim.model.selective_component import BreakAction, BreakComponent, StateDrop
from sim.model.shocks import CommonShock, Hit
from sim.model.stores import Store, StoreToday
from sim.model.structure import Block, DemandProfile, Link, System
from sim.model.study import Goal, Limit, Range, Study
from sim.model.system import Model
from sim.model.today import StockToday, Today
from sim.model.work import Effect, Opportunistic, Preventive, TruncatedGamma, Work

__version__: str

__all__ = [
    "Access",
    "Block",
    "BreakAction",
    "BreakComponent",
    "BrokenRunError",
    "CommonShock",
    "Component",
    "Crew",
    "DemandProfile",
    "Distribution",
    "Effect",
    "Empirical",
    "Exponential",
    "FailureMode",
    "Fixed",
    "Gamma",
    "GammaWear",
    "Goal",
    "Gompertz",
    "Hit",
    "ImperfectRepair",
    "InfeasibleError",
    "InputError",
    "Inspection",
    "Limit",
    "Link",
    "Lognormal",
    "MissionSystem",
    "Model",
    "NoExactMethodError",
    "Normal",
    "Opportunistic",
    "PlantPolicy",
    "PlantView",
    "Preventive",
    "ProofTest",
    "ProportionalHazard",
    "Range",
    "Reading",
    "RemainingLife",
    "Schedule",
    "Selective",
    "Shift",
    "Shifted",
    "Shocks",
    "Shutdown",
    "Stage",
    "State",
    "StateDrop",
    "StateGraph",
    "Stock",
    "StockToday",
    "Store",
    "StoreToday",
    "Study",
    "System",
    "Threshold",
    "Today",
    "Transition",
    "Triangular",
    "TruncatedGamma",
    "Uniform",
    "UnitView",
    "Weibull",
    "WienerWear",
    "Work",
    "advise",
    "compare",
    "examples",
    "fit",
    "load",
    "optimize",
    "plan",
    "policy",
    "propagate",
    "report",
    "save",
    "simulate",
    "solve",
    "sweep",
    "validate",
]
