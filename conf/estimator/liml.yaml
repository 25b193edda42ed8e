# Limited-information maximum likelihood, with the instruments of tsls
_target_: simlab.estimators.liml.Liml
fuller: 0.0           # Fuller's constant; 1 is the usual choice, and gives the estimate finite moments
fixed_effects: none   # none, global or local
isolates: zero        # or intercept, which gives those who name nobody one of their own
covariance: robust    # homoskedastic, robust, cluster, cr2, cr3 or network
bandwidth: null       # of covariance=network, in links; by default from the mean path length
small_sample: false   # correct for degrees of freedom, and use Student's t
contextual: true      # is GX a regressor?
aggregate: mean       # of peers' outcomes and covariates: mean or sum
powers: 2             # the highest power of G among the instruments
overidentification: false   # record the test of Sargan or Hansen; simlab fit always does
isolate_instruments: false  # with isolates=intercept: is the share of peers who are isolates one too?
