# 2SLS that takes everyone in a network to be linked to everyone else
_target_: simlab.estimators.all_linked.AllLinked
no_context: []        # covariates with no contextual effect, whose means are then instruments
covariance: cluster   # homoskedastic, robust, cluster, cr2, cr3 or wild
draws: 999            # of the wild bootstrap
small_sample: false   # correct for degrees of freedom, and use Student's t
