# 2SLS for self-selected peers, with instruments from leave-own-out networks
_target_: simlab.estimators.leave_own_out.LeaveOwnOut
covariance: robust    # homoskedastic, robust or cluster
small_sample: false   # correct for degrees of freedom, and use Student's t
steps: 4              # the longest walk among the instruments
peer_effect: true     # is Gy a regressor?
leave_out: own        # own, or subgroup
overidentification: false   # record the test of Sargan or Hansen; simlab fit always does
