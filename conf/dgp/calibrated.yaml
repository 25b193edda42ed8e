# The linear model, fitted to your data at each value of peer; simlab calibrate sets it up
_target_: simlab.dgps.calibrated.Calibrated
data: ???
peer: 0.0
contextual: true
controls: []
network_effects: false
isolates: zero
errors: modelled
residuals_at: null
error_correlation: 0.0
measurement_sd: 0.0
