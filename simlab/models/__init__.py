"""The models of outcomes: their parameters, effects and assumptions."""
