"""Estimators, one module each, over a shared instrumental-variables core."""
