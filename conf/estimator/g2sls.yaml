# Generalised 2SLS, with the estimated best instrument
_target_: simlab.estimators.g2sls.G2sls
fixed_effects: none   # none, global or local
covariance: robust    # homoskedastic, robust, cluster, cr2, cr3, wild or network
draws: 999            # of the wild bootstrap
bandwidth: null       # of covariance=network, in links; by default from the mean path length
isolates: zero        # or intercept, which gives those who name nobody one of their own
small_sample: false   # correct for degrees of freedom, and use Student's t
contextual: true      # is GX a regressor?
aggregate: mean       # of peers' outcomes and covariates: mean or sum
powers: 2             # the highest power of G among the instruments
isolate_instruments: true   # with isolates=intercept: is the share of peers who are isolates one too?
overidentification: false   # record the test of Sargan or Hansen; simlab fit always does
