# Peer effects from many small groups, without their links
_target_: simlab.estimators.unobserved_links.UnobservedLinks
restrictions: []
shared: []
reference: null
step_1: pairwise
step_2: closed_form
standardise: true

environment: null
condition_on: null
order_by: null
group_covariates: []
fixed_effects: none
unconfounded: []

bootstrap: 200
tests: false
counterfactuals: false
