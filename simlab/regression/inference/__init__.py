"""Standard errors, confidence sets and warnings for a regression."""
