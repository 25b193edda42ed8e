"""The types that every other part of simlab speaks."""
