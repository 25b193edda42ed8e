# A confidence set for peer that is valid with weak instruments
_target_: simlab.estimators.anderson_rubin.AndersonRubin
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
