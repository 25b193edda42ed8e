# Confidence sets from instruments made of outcomes; needs many networks and no covariate
_target_: simlab.estimators.potential_iv.PotentialIv
grid: [-0.99, -0.9, -0.8, -0.7, -0.6, -0.5, -0.4, -0.3, -0.2, -0.1, 0.0,
       0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7, 0.8, 0.9, 0.99]
refine: true              # add values around the set, until interpolation no longer matters
lower: -1.0               # the bounds on each weight
upper: 1.0
cost: 0.01                # of weight on a pair that is not linked: the paper's c
measurement_error: none   # none, paper (condition 44) or corrected
fixed_effects: global     # global, or subgroup
covariance: cluster       # cluster, cr2 or cr3
isolates: zero            # or intercept, which gives those who name nobody one of their own
small_sample: false       # correct for degrees of freedom, and use Student's t
contextual: true          # is GX a regressor?
sign_of_bias: true        # use least squares against grid values that have no weights
variance_ratio: 1.0       # largest over smallest error variance, for the identification check
