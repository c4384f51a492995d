"""`fit hazards`: a hazard that covariates scale."""
