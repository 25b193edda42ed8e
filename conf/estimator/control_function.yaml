# 2SLS for self-selected peers, with a function of degree as a control
_target_: simlab.estimators.control_function.ControlFunction
order: 4              # of the polynomial in the rank of degree
degrees: out          # how many one names; or both, which adds how many name one
fixed_effects: none   # none or global
isolates: intercept   # or zero, which leaves out the dummy for those who name nobody
covariance: robust    # homoskedastic, robust, cluster, cr2, cr3, wild or network
draws: 999            # of the wild bootstrap
bandwidth: null       # of covariance=network, in links; by default from the mean path length
small_sample: false   # correct for degrees of freedom, and use Student's t
contextual: true      # is GX a regressor?
aggregate: mean       # of peers' outcomes and covariates: mean or sum
powers: 2             # the highest power of G among the instruments
overidentification: false   # record the test of Sargan or Hansen; simlab fit always does
