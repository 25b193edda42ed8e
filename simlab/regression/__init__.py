"""Least squares and instrumental variables on blocks, from which estimators are built."""
