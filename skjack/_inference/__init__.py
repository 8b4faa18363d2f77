"""Formulas on plain arrays: moments, intervals, conformal quantiles and p-values."""
