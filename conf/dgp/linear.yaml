# The linear-in-means model
_target_: simlab.dgps.linear.Linear
peer: 0.5
intercept: 0.0
aggregate: mean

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

group_covariates: []
environments: []

error_sd: 1.0
error_distribution: normal
error_df: 5.0
heteroskedasticity: none
error_correlation: 0.0

group_sd: 0.0
group_correlation: 0.0
group_median: 0.0

selection: none
selection_strength: 1.0

measurement_sd: 0.0
