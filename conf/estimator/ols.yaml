# Least squares, which ignores simultaneity
_target_: simlab.estimators.ols.Ols
fixed_effects: none   # none, global or local
covariance: robust    # homoskedastic, robust or cluster
small_sample: false   # correct for degrees of freedom, and use Student's t
contextual: true      # is GX a regressor?
