# 2SLS for self-selected peers, with instruments from leave-own-out networks
_target_: simlab.estimators.leave_own_out.LeaveOwnOut
covariance: robust    # homoskedastic, robust, cluster, cr2, cr3, wild or network
draws: 999            # of the wild bootstrap
bandwidth: null       # of covariance=network, in links; by default from the mean path length
isolates: zero        # or intercept, which gives those who name nobody one of their own
small_sample: false   # correct for degrees of freedom, and use Student's t
steps: 4              # the longest walk among the instruments
peer_effect: true     # is Gy a regressor?
leave_out: own        # own, or subgroup
overidentification: false   # record the test of Sargan or Hansen; simlab fit always does
