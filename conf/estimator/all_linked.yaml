# 2SLS that takes everyone in a network to be linked to everyone else
_target_: simlab.estimators.all_linked.AllLinked
no_context: []
covariance: cluster
draws: 999
small_sample: false
