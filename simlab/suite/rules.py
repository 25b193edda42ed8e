"""The thresholds by which the scorecard judges an estimator, and the standings that it gives.

A standing is "valid", or the reason why an estimator is not valid in a scenario. The level is the
nominal coverage. "Beyond doubt" means that the whole 95% Wilson interval of the coverage says so.
"""

VALID = "valid"
SKIPPED = "skipped"
INAPPLICABLE = "not applicable"
# The standings of an estimator that was not tried in a scenario, and so is not called invalid.
LEFT_OUT = (SKIPPED, INAPPLICABLE)

# The measure by which valid estimators are ranked.
RANKED_BY = "median_abs_error"
# An estimator is not valid if its coverage is, beyond doubt, further than this below the level.
COVERAGE_SLACK = 0.01
# An estimator is not valid if it fails in more than this share of the samples.
MOST_FAILURES = 0.05
# A difference of up to this many paired Monte Carlo errors is taken to be noise.
NOISE = 2
# A winner's coverage must be, beyond doubt, no further than this below the level. With few
# replications an estimator can be valid only because nothing can be shown against it.
WINNERS_SLACK = 0.05
