"""What a fit leaves in a model file's `uncertainty` table: its covariance, and how it read the data."""

from collections.abc import Mapping
from typing import Self

import numpy as np
from pydantic import Field, model_validator

from analytic.errors import InputError
from analytic.fitting.maximum import Scale
from cbmlab.files.models.loading import FileBuilder, naming
from sim.model.spec import Flag, Index, Name, NonNegative, Real, Spec, reject, show
from sim.model.study import Study


class FitRecord(Spec):
    """The table `uncertainty.NAME`, for the component NAME."""

    parameters: tuple[Name, ...] = ()
    """The fitted entries of [parameters]."""
    scales: tuple[Scale, ...]
    """The scale on which each is about normal."""
    covariance: tuple[tuple[Real, ...], ...]
    """Their covariance on those scales."""
    family: Name | None = None
    """With "weibull" the first two are a shape and a scale, and with "lognormal" a log_mean and a log_sd."""
    counts: Mapping[Name, tuple[tuple[NonNegative, ...], ...]] = Field(default_factory=dict)
    """For a parameter that is a transition matrix, the steps that it was counted from."""
    resampled: tuple[Name, ...] = ()
    """The entries of [parameters] that list a sample, from which each draw samples anew."""
    column: str | None = None
    """The column that held the level or the state."""
    states: tuple[Name, ...] = ()
    """The names of the stages and, last, of the failed state."""
    edges: tuple[Real, ...] = ()
    """The readings that part those states."""
    falling: Flag = False
    """Whether the highest readings are those of the first stage."""
    bands: Mapping[str, tuple[Real, ...]] = Field(default_factory=dict)
    """The edges of each covariate's bands, rising."""
    state_bands: tuple[tuple[Index, ...], ...] = ()
    """For each state of the hazard, its band of each covariate."""

    @model_validator(mode="after")
    def _check(self) -> Self:
        size = len(self.parameters)
        if len(self.scales) != size or [len(row) for row in self.covariance] != [size] * size:
            reject("", f"names {size} parameters, so it needs as many scales, and a covariance of {size} by {size}.")
        if not size and not self.resampled:
            reject("parameters", "is empty; name the fitted parameters, or fit again.")
        matrix = np.array(self.covariance).reshape(size, size)
        spreads = np.sqrt(np.abs(matrix.diagonal())) + 1e-150
        correlation = matrix / spreads / spreads[:, None]
        if not np.allclose(correlation, correlation.T) or np.linalg.eigvalsh(correlation).min(initial=0) < -1e-6:
            reject("covariance", "is not a covariance; it must be symmetric, and give no variance below zero.")
        if self.bands and {len(state) for state in self.state_bands} != {len(self.bands)}:
            reject("state_bands", "must list each state's band of each covariate; fit again.")
        for name, rows in self.counts.items():
            if not rows or any(len(row) != len(rows) or not any(row) for row in rows):
                reject(f"counts.{name}", "must be a square table with a count in each row; fit again.")
        return self


def fit_records(study: Study) -> dict[str, FitRecord]:
    """Return the record of each fitted component of a model."""
    tables = study.build.document.get("uncertainty", {}) if isinstance(study.build, FileBuilder) else {}
    with naming(study.name):
        if not isinstance(tables, Mapping):
            raise InputError(f"uncertainty is {show(tables)}; it must be a table, as cbmlab fit writes it.")
        return {name: FitRecord.read(table, place=f"uncertainty.{name}") for name, table in tables.items()}
