# 2SLS for self-selected peers, with a function of degree as a control
_target_: simlab.estimators.control_function.ControlFunction
order: 4
degrees: out
fixed_effects: none
isolates: intercept
covariance: robust
draws: 999
bandwidth: null
small_sample: false
contextual: true
aggregate: mean
powers: 2
overidentification: false
