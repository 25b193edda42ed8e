# Gaussian quasi-maximum likelihood
_target_: simlab.estimators.qml.Qml
fixed_effects: none
covariance: sandwich
isolates: zero
contextual: true
correlated_errors: false
traces: auto
