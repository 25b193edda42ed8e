# GMM with linear and quadratic moments, robust to heteroskedasticity
_target_: simlab.estimators.gmm.Gmm
fixed_effects: none   # none or global
covariance: robust    # homoskedastic, robust or cluster
isolates: zero        # or intercept, which gives those who name nobody one of their own
contextual: true      # is GX a regressor?
powers: 2             # the highest power of G among the instruments
