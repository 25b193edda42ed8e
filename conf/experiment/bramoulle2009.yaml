# @package _global_
title: Bramoullé, Djebbari and Fortin (2009), Tables 3–6
description: >-
  Generalised 2SLS on directed random graphs and small worlds of 240 nodes, calibrated to a
  school in Add Health. The paper draws one graph for each cell, and this study draws several.

network:
  size: 240
  directed: true

dgp:
  intercept: 0.7683
  peer: 0.4666
  own: 0.0834
  context: 0.1507
  x_distribution: lognormal
  x_mean: 1.0
  x_zero_share: 0.05416666666666667   # 13 of 240
  # The text calls 3 and 0.1 variances, but the tables match them as standard deviations.
  x_sd: 3.0
  error_sd: 0.1

estimator:
  g2sls:
    covariance: homoskedastic

replications: 1000
cells:
  - network: erdos_renyi
    network.density: 0.01,0.02,0.03,0.04,0.05,0.06,0.07,0.08,0.09,0.1,0.2,0.3,0.4,0.5,0.6,0.7,0.8,0.9,1.0
  - network: small_world
    network.clique_size: 3,5,10,12,15,20
    network.rewire: 0.01,0.05,0.1,0.2,0.4,0.6,0.8,1.0
sweep:
  sample.graph: range(10)
