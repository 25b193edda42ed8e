# A confidence set for peer that is valid with weak instruments
_target_: simlab.estimators.anderson_rubin.AndersonRubin
fixed_effects: none   # none, global or local
covariance: robust    # homoskedastic, robust, cluster, cr2, cr3, wild or network
draws: 999            # of the wild bootstrap
bandwidth: null       # of covariance=network, in links; by default from the mean path length
isolates: zero        # or intercept, which gives those who name nobody one of their own
small_sample: false   # take critical values from finite-sample distributions
contextual: true      # is GX a regressor?
aggregate: mean       # of peers' outcomes and covariates: mean or sum
powers: 2             # the highest power of G among the instruments
isolate_instruments: true   # with isolates=intercept: is the share of peers who are isolates one too?
