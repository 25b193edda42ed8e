# Least squares, which ignores simultaneity
_target_: simlab.estimators.ols.Ols
fixed_effects: none   # none, global or local
covariance: robust    # homoskedastic, robust, cluster, cr2, cr3, wild or network
draws: 999            # of the wild bootstrap
bandwidth: null       # of covariance=network, in links; by default from the mean path length
isolates: zero        # or intercept, which gives those who name nobody one of their own
small_sample: false   # correct for degrees of freedom, and use Student's t
contextual: true      # is GX a regressor?
aggregate: mean       # of peers' outcomes and covariates: mean or sum
