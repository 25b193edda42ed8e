# The linear-in-means model
_target_: simlab.dgps.linear.Linear
peer: 0.5
intercept: 0.0
aggregate: mean             # of peers' outcomes and covariates: mean or sum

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

group_covariates: []        # the coefficients of standard normal z that a whole network shares
environments: []            # such as [{peer: 0.3}, {peer: 0.7}]; networks take them in turn

error_sd: 1.0
error_distribution: normal  # normal, student_t, laplace or uniform; or skewed: exponential, chi_squared or lognormal
error_df: 5.0               # for student_t and chi_squared
heteroskedasticity: none    # none, covariate or degree
error_correlation: 0.0      # error = error_correlation G error + shock

group_sd: 0.0               # of the network effects
group_correlation: 0.0      # between a network's effect and its mean first covariate
group_median: 0.0           # adds this times a network's median first covariate, centred, to its effect

selection: none             # how the network's latent variable enters: none, linear, exp or sin
selection_strength: 1.0

measurement_sd: 0.0         # of a normal error added to y once it is determined
