# Gaussian quasi-maximum likelihood
_target_: simlab.estimators.qml.Qml
fixed_effects: none         # none or global
covariance: homoskedastic   # the expected information; there is no other
contextual: true            # is GX a regressor?
