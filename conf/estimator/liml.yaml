# Limited-information maximum likelihood, with the instruments of tsls
_target_: simlab.estimators.liml.Liml
fuller: 0.0
fixed_effects: none
isolates: zero
covariance: robust
bandwidth: null
small_sample: false
contextual: true
aggregate: mean
powers: 2
overidentification: false
isolate_instruments: false
