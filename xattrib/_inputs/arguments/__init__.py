"""The arguments that need reading: thresholds, periods, models, priors, covariates, counts."""
