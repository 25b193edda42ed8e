# The linear model, fitted to your data at each value of peer; simlab calibrate sets it up
_target_: simlab.dgps.calibrated.Calibrated
data: ???                # the file that simlab calibrate writes
peer: 0.0
contextual: true         # is GX in the model?
controls: []             # the covariates that have no contextual effect
network_effects: false   # does each network keep its fitted effect?
isolates: zero           # or intercept: those who name nobody keep a fitted one of their own
errors: modelled         # residuals resampled under a fitted variance; or signs, resampled or normal
residuals_at: null       # the value of peer whose residuals give the errors their shape
error_correlation: 0.0   # error = error_correlation G error + shock
measurement_sd: 0.0      # of a normal error added to y once it is determined
