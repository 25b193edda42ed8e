# Least squares, which ignores simultaneity
_target_: simlab.estimators.ols.Ols
fixed_effects: none
covariance: robust
draws: 999
bandwidth: null
isolates: zero
small_sample: false
contextual: true
aggregate: mean
