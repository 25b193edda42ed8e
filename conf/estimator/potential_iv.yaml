# Confidence sets from instruments made of outcomes; needs many networks and no covariate
_target_: simlab.estimators.potential_iv.PotentialIv
grid: [-0.99, -0.9, -0.8, -0.7, -0.6, -0.5, -0.4, -0.3, -0.2, -0.1, 0.0, 0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99]
refine: true
lower: -1.0
upper: 1.0
cost: 0.01
measurement_error: none
fixed_effects: global
covariance: cluster
isolates: zero
small_sample: false
contextual: true
sign_of_bias: true
variance_ratio: 1.0
