# Two-stage least squares with peers' peers as instruments
_target_: simlab.estimators.tsls.Tsls
fixed_effects: none
covariance: robust
draws: 999
bandwidth: null
isolates: zero
small_sample: false
contextual: true
aggregate: mean
powers: 2
isolate_instruments: false
overidentification: false
correlated_errors: false
