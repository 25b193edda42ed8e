# @package _global_
title: Packalen (2010), Figures 1–5
description: >-
  The potential instrumental variable method against 2SLS, on 50 copies of one graph of 100
  nodes. The paper prints no numbers for its simulations, so its claims are checked instead.

network:
  size: 100
  directed: false
sample:
  networks: 50
dgp:
  x_sd: 1.4142135623730951   # N(0, 2) is taken to have variance 2
  group_sd: 1.0
estimator:
  potential_iv: {refine: false}   # the paper's fixed grid
  tsls: {powers: 3, fixed_effects: global, covariance: cluster}
replications: 400

sweep:
  dgp.peer: -0.99,-0.9,-0.7,-0.5,-0.3,-0.2,-0.1,-0.05,0,0.05,0.1,0.2,0.3,0.5,0.7,0.9,0.99
cells:
  # Figure 2
  - network: erdos_renyi
    network.density: 0.02,0.05,0.2,0.9
  # Figure 3
  - network: small_world
    network.clique_size: 10
    network.rewire: 0.01,0.1,0.4,1.0
  # Figure 4, which also shows context=0.5 from Figure 2
  - network: erdos_renyi
    network.density: 0.05
    dgp.context: -0.5,0.1,1.0
  # Figure 5: error variances of 0.01, 0.25, 1 and 9
  - network: erdos_renyi
    network.density: 0.05
    network.directed: true,false
    dgp.error_sd: 0.1,0.5,1.0,3.0
    estimator.potential_iv.measurement_error: paper
