# 2SLS for self-selected peers, with instruments from leave-own-out networks
_target_: simlab.estimators.leave_own_out.LeaveOwnOut
covariance: robust
draws: 999
bandwidth: null
isolates: zero
small_sample: false
steps: 4
peer_effect: true
leave_out: own
overidentification: false
