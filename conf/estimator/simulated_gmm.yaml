# Simulated GMM, for pairs that were not asked about or are misreported
_target_: simlab.estimators.simulated_gmm.SimulatedGmm
fixed_effects: none
covariance: null
isolates: zero
contextual: true
powers: 2
missed: 0.0
spurious: 0.0
link_covariates: null
simulations: 4
