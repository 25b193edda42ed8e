# Yes-or-no choices in a game of complete information
_target_: simlab.dgps.binary_game.BinaryGame
peer: 1.0
intercept: 0.0
equilibrium: uniform        # among all; or the least or the greatest
shock_correlation: 0.0      # between any two nodes of a network
most_candidates: 16384      # the most equilibria to hold while enumerating one part of a network

# One value for all covariates, or a list with one each.
covariates: null            # how many; by default, the length of the longest list
own: 1.0
context: 0.5
x_distribution: normal      # normal, student_t, laplace, uniform, lognormal, bernoulli or discrete
x_mean: 0.0
x_sd: 1.0
x_df: 5.0                   # for student_t
x_zero_share: 0.0           # the share of nodes whose value is then set to zero
x_group_sd: 0.0             # of a normal shift that a whole network shares
x_values: [-1.0, 1.0]       # the values of every discrete covariate
x_probabilities: null       # of those values; by default they are equally likely
x_correlation: 0.0          # between any two covariates
