# A confidence set for peer that is valid with weak instruments
_target_: simlab.estimators.anderson_rubin.AndersonRubin
fixed_effects: none   # none, global or local
covariance: robust    # homoskedastic, robust or cluster
small_sample: false   # take critical values from finite-sample distributions
contextual: true      # is GX a regressor?
powers: 2             # the highest power of G among the instruments
