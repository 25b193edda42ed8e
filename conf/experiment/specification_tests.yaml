# @package _global_
title: The specification tests of unobserved_links
description: >-
  Two environments of 240 groups that share their own and contextual effects. All three null
  hypotheses hold in the first five scenarios, and the last two break them.

network: {size: 12, density: 0.5, directed: true}
sample: {networks: 480, distinct: true, redraw: true}
dgp:
  own: [1.5, 2.0, 0.0]
  context: [0.9, 0.0, 0.6]
  x_sd: [1, 1, 2]
  environments: [{peer: 0.4}, {peer: 0.7}]
estimator:
  unobserved_links:
    environment: environment
    shared: [own, context]
    restrictions: ["context[x2]=0", "own[x3]=0"]
    tests: true
curve.parameter: peer@2
cells:
  - scenario: random
  - scenario: all_linked
    network.density: 1.0
  - scenario: unequal_sizes
    network.size: [10, 12, 14]
  - scenario: few_groups
    sample.networks: 120
  - scenario: one_exclusion
    estimator.unobserved_links.restrictions: ["context[x2]=0"]
  - scenario: cliques
    network: small_world
    network.clique_size: 3
    network.rewire: 0.0
  - scenario: not_shared
    dgp.environments: [{peer: 0.4}, {peer: 0.7, own: [1.0, 2.0, 0.0]}]
