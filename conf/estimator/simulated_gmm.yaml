# Simulated GMM, for pairs that were not asked about or are misreported
_target_: simlab.estimators.simulated_gmm.SimulatedGmm
fixed_effects: none   # none or global
covariance: null      # cluster or robust; by default cluster, if there are several networks
isolates: zero        # or intercept, which gives those who name nobody one of their own
contextual: true      # is GX a regressor?
powers: 2             # the highest power of G among the instruments
missed: 0.0           # the probability that a true link is not reported, or estimate
spurious: 0.0         # the probability that a pair without a link is reported as linked, or estimate
link_covariates: null # those whose gaps enter the logit for the links; by default all
simulations: 4        # the draws of the graph in the moments; more are slower, and less noisy
