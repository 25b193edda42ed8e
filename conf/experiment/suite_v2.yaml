# @package _global_
# Published results refer to this file by its version. Never change it: add suite_v3.
title: Benchmark suite, version 2
description: >-
  A base design of 30 undirected random networks of 25 nodes, and seventeen scenarios that each
  depart from it in one respect. The true peer effect is 0.25, and each scenario is also run at 0,
  to adjust power for size.

network: {size: 25, density: 0.15, directed: false}
sample: {networks: 30, distinct: true}
dgp:
  x_mean: 1.0
# The errors of the instrumental variable estimators are clustered, and corrected for few clusters.
# Where networks are too few for that, they allow for dependence between nearby nodes.
errors: cr2
estimator:
  ols: {covariance: "${errors}"}
  tsls: {covariance: "${errors}"}
  g2sls: {covariance: "${errors}"}
  liml: {covariance: "${errors}", fuller: 1, powers: 3}
  anderson_rubin: {covariance: "${errors}"}
  qml: {covariance: sandwich}
  gmm: {covariance: robust}
  tsls_correlated: {method: tsls, correlated_errors: true, covariance: "${errors}"}
  qml_correlated: {method: qml, correlated_errors: true, covariance: sandwich}
  control_function: {covariance: "${errors}"}
  leave_own_out: {covariance: "${errors}"}
  potential_iv: {covariance: cr2}
  simulated_gmm: {missed: "${observe.missed}"}
skip: simulated_gmm   # where no link is lost, it is tsls
replications: 1000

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
  - scenario: hubs
    network: degree_heterogeneity
    network.density: 0.15
  - scenario: isolates
    network: {density: 0.05, directed: true}
    estimator.all.isolates: intercept
  - scenario: unequal_networks
    network: {size: [200, 100, 50, 50, 25, 25, 25, 25, 25, 25, 25, 25, 15, 15, 15, 15, 15, 15, 15, 15, 15, 15], density: 0.06}
    sample.networks: 22
    skip: [simulated_gmm, potential_iv]   # the weights for 200 nodes are slow to find
  - scenario: few_networks
    network: {size: 150, density: 0.024}
    sample.networks: 5
    errors: network
  - scenario: one_large_network
    network: {size: 750, density: 0.0048}
    sample.networks: 1
    errors: network
  - scenario: fixed_effects
    dgp: {group_sd: 1.0, group_correlation: 0.7, x_group_sd: 1.0}
    estimator.all.fixed_effects: global
  - scenario: offsetting_effects
    dgp: {own: -1.0, context: "${dgp.peer}"}
  - scenario: heavy_tails
    dgp: {error_distribution: student_t, error_df: 3}
  - scenario: heteroskedasticity
    network: {size: 5, density: 0.4}
    sample.networks: 150
    dgp.heteroskedasticity: degree
    estimator.all.fixed_effects: global
  - scenario: correlated_errors
    dgp.error_correlation: 0.4
    estimator.all.covariance: cluster
  - scenario: self_selection
    network: degree_heterogeneity
    sample.redraw: true
    dgp.selection: linear
    skip: [simulated_gmm, potential_iv, qml_correlated]   # slow on new graphs, and not valid here
  - scenario: measurement_error
    dgp.measurement_sd: 1.0
  - scenario: lost_links
    observe.missed: 0.3
    skip: [potential_iv, qml_correlated]   # likewise
