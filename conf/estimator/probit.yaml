# Probit that takes peers' choices to be exogenous; inconsistent
_target_: simlab.estimators.probit.Probit
covariance: robust    # homoskedastic (the inverse Hessian), robust or cluster
contextual: true      # is GX a regressor?
isolates: true        # keep the nodes that name nobody (true or zero), drop them (false), or intercept
