# Yes-or-no choices in a game of complete information
_target_: simlab.dgps.binary_game.BinaryGame
peer: 1.0
intercept: 0.0
equilibrium: uniform
shock_correlation: 0.0
most_candidates: 16384

covariates: null
own: 1.0
context: 0.5
x_distribution: normal
x_mean: 0.0
x_sd: 1.0
x_df: 5.0
x_zero_share: 0.0
x_group_sd: 0.0
x_values: [-1.0, 1.0]
x_probabilities: null
x_correlation: 0.0
