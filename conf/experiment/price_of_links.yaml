# @package _global_
title: The price of not observing links
description: >-
  The model of Lewbel, Qu and Tang (2023) in groups of 12. g2sls knows the links, unobserved_links
  does not, and all_linked takes everyone to be linked to everyone. In the paper's directed random
  graphs that mistake costs little; where friends form small cliques it is a bias that no
  number of groups removes.

network: {size: 12}
sample: {distinct: true, redraw: true}
dgp:
  intercept: 1.0
  peer: 0.7
  own: [1.5, 2.0, 0.0]
  context: [0.9, 0.0, 0.6]
  x_distribution: [discrete, normal, normal]
  x_values: [-1, 1, 2]
  x_mean: [0, 0, 1]
  x_sd: [1, 1, 2]
estimator:
  g2sls: {}
  unobserved_links:
    restrictions: ["context[x2]=0", "own[x3]=0"]
  pooled:
    method: unobserved_links
    restrictions: ["context[x2]=0", "own[x3]=0"]
    step_1: pooled
  all_linked: {no_context: [x2]}
replications: 500
sweep:
  sample.networks: 30,60,120,240,480
cells:
  - scenario: random
    network.density: 0.5
  - scenario: cliques
    network: small_world
    network.clique_size: 3
    network.rewire: 0.1
