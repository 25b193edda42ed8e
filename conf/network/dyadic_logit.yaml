# Independent links that depend on the DGP's covariates
_target_: simlab.networks.dyadic_logit.DyadicLogit
size: 240
density: 0.02     # the mean probability of a link
intercept: null   # of the logit, in place of density
directed: true

# The logit's coefficients: one value for all covariates, or a list with one each.
gap: -1.0         # on |x_i - x_j|
same: 0.0         # on x_i = x_j
sender: 0.0       # on x_i, where i names j
receiver: 0.0     # on x_j
