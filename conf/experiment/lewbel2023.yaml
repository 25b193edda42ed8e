# @package _global_
title: Lewbel, Qu and Tang (2023), Tables B1 and B2
description: >-
  Groups of 10 or 20 with directed random links, which the estimator never sees. x2 has no
  contextual effect and x3 no own effect, and that identifies the rest.

network: {density: 0.5, directed: true}
sample: {distinct: true, redraw: true}
dgp:
  intercept: 1.0
  peer: 0.7
  own: [1.5, 2.0, 0.0]
  context: [0.9, 0.0, 0.6]
  x_distribution: [discrete, normal, normal]
  x_values: [-1, 1, 2]
  x_mean: [0, 0, 1]
  x_sd: [1, 1, 2]   # the paper's N(1, 2) matches its tables with 2 as the standard deviation
estimator:
  unobserved_links:
    restrictions: ["context[x2]=0", "own[x3]=0"]
replications: 1000
sweep:
  network.size: 10,20
  sample.networks: 60,120,240,480
