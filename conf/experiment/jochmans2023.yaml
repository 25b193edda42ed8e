# @package _global_
defaults:
  - override /network: degree_heterogeneity

title: Jochmans (2023), Tables 1–3
description: >-
  People choose their peers by a latent trait that also enters their errors. tsls is the paper's
  TSLS-X, which takes the links to be exogenous, and leave_own_out is its TSLS-E.

sample:
  distinct: true
  redraw: true
dgp:
  x_mean: 1.0
estimator:
  tsls: {powers: 4}
  leave_own_out: {steps: 4}

sweep:
  dgp.selection: none,linear,exp,sin
cells:
  # Tables 1 and 2 match standard errors that are clustered by network.
  - network.size: 25
    sample.networks: 250
    network.density: 0.25,0.5
    estimator.all.covariance: cluster
    replications: 5000
  # Table 3 matches ones that are not, and its rejection rates are multiples of 1/2000.
  - network.size: 250
    sample.networks: 25
    network.density: 0.25
    estimator.all.covariance: robust
    replications: 2000
