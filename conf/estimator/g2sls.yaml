# Generalised 2SLS, with the estimated best instrument
_target_: simlab.estimators.g2sls.G2sls
fixed_effects: none
covariance: robust
draws: 999
bandwidth: null
isolates: zero
small_sample: false
contextual: true
aggregate: mean
powers: 2
isolate_instruments: true
overidentification: false
