# @package _global_
# Published results refer to this file by its version. Never change it: add suite_v2.
title: Benchmark suite, version 1
description: >-
  A base design of 30 undirected random networks of 25 nodes, and eleven scenarios that each
  change one thing. The true peer effect is 0.25, and each scenario is also run at 0, to adjust
  power for size.

network: {size: 25, density: 0.15, directed: false}
sample: {networks: 30, distinct: true}
dgp:
  x_mean: 1.0
estimator:
  ols: {}
  tsls: {}
  g2sls: {}
  anderson_rubin: {}
  qml: {covariance: homoskedastic}
  gmm: {}
  leave_own_out: {covariance: cluster}
  potential_iv: {covariance: cluster}
replications: 2000

sweep:
  dgp.peer: 0.25,0
cells:
  - scenario: base
  - scenario: sparse
    network.density: 0.04
  - scenario: dense
    network.density: 0.6
  - scenario: nearly_transitive
    network: small_world
    network.clique_size: 5
    network.rewire: 0.03
  - scenario: groups
    network: groups
    network.sizes: [3, 4, 6, 12]
  - scenario: fixed_effects
    dgp: {group_sd: 1.0, group_correlation: 0.7, x_group_sd: 1.0}
    estimator.all.fixed_effects: global
  - scenario: offsetting_effects
    dgp: {own: -1.0, context: "${dgp.peer}"}
  - scenario: heteroskedasticity
    dgp.heteroskedasticity: degree
  - scenario: correlated_errors
    dgp.error_correlation: 0.4
    estimator.all.covariance: cluster
  - scenario: self_selection
    network: degree_heterogeneity
    sample.redraw: true
    dgp.selection: linear
    skip: potential_iv   # its weights for 30 new graphs would take seconds a replication
  - scenario: measurement_error
    dgp.measurement_sd: 1.0
  - scenario: few_networks
    network: {size: 150, density: 0.024}
    sample.networks: 5
