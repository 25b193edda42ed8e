# GMM with linear and quadratic moments, robust to heteroskedasticity
_target_: simlab.estimators.gmm.Gmm
fixed_effects: none
covariance: robust
isolates: zero
contextual: true
powers: 2
