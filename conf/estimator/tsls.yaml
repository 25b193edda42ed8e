# Two-stage least squares with peers' peers as instruments
_target_: simlab.estimators.tsls.Tsls
fixed_effects: none   # none, global or local
covariance: robust    # homoskedastic, robust, cluster, cr2, cr3, wild or network
draws: 999            # of the wild bootstrap
bandwidth: null       # of covariance=network, in links; by default from the mean path length
isolates: zero        # or intercept, which gives those who name nobody one of their own
small_sample: false   # correct for degrees of freedom, and use Student's t
contextual: true      # is GX a regressor?
aggregate: mean       # of peers' outcomes and covariates: mean or sum
powers: 2             # the highest power of G among the instruments
isolate_instruments: false  # with isolates=intercept: is the share of peers who are isolates one too?
overidentification: false   # record the test of Sargan or Hansen; simlab fit always does
correlated_errors: false    # model error = r G error + shock, as Kelejian and Prucha do
