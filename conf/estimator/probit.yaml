# Probit that takes peers' choices to be exogenous; inconsistent
_target_: simlab.estimators.probit.Probit
covariance: robust
contextual: true
isolates: true
