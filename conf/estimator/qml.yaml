# Gaussian quasi-maximum likelihood
_target_: simlab.estimators.qml.Qml
fixed_effects: none   # none or global
covariance: sandwich  # allows for skewness and kurtosis; homoskedastic takes errors to be normal
isolates: zero        # or intercept, which gives those who name nobody one of their own
contextual: true      # is GX a regressor?
correlated_errors: false  # model error = r G error + shock, and estimate r too
traces: auto          # exact up to 2,000 nodes a network, and sparse above; or either always
