# Two-stage least squares with peers' peers as instruments
_target_: simlab.estimators.tsls.Tsls
fixed_effects: none   # none, global or local
covariance: robust    # homoskedastic, robust or cluster
small_sample: false   # correct for degrees of freedom, and use Student's t
contextual: true      # is GX a regressor?
powers: 2             # the highest power of G among the instruments
overidentification: false   # record the test of Sargan or Hansen; simlab fit always does
