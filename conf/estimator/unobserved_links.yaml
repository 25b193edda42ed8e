# Peer effects from many small groups, without their links
_target_: simlab.estimators.unobserved_links.UnobservedLinks
restrictions: []      # such as ["context[x2]=0", "own[x3]=0"]
shared: []            # equal across environments: peer, own, context, or one such as "own[x1]"
reference: null       # the covariate that step 2 pairs with each other one; by default the last
step_1: pairwise      # pairwise, full or pooled
step_2: closed_form   # closed_form or least_squares
standardise: true     # make an overidentified step 3 independent of the units of y and x

environment: null     # a column; parameters may differ between its values
condition_on: null    # a column; the fits for its values are averaged
order_by: null        # a column that orders the members of a group
group_covariates: []  # columns that are constant within groups
fixed_effects: none   # none or global
unconfounded: []      # covariates that are unrelated to the fixed effects

bootstrap: 200        # draws of groups; 0 for estimates alone
tests: false
counterfactuals: false
