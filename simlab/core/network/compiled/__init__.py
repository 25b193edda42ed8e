"""Loops that Numba compiles. Importing Numba is slow, so each is imported when first needed."""
