"""Data-generating processes: covariates and outcomes on a given network."""
