# @package _global_
defaults:
  - override /network: degree_heterogeneity

title: Self-selection by density
description: >-
  250 networks of 25, in which the latent trait behind the links enters the errors with growing
  strength. Only leave_own_out allows for that.

network:
  size: 25
sample: {networks: 250, distinct: true, redraw: true}
dgp:
  x_mean: 1.0
  selection: linear
estimator:
  all: {covariance: cluster}
  ols: {}
  tsls: {powers: 4}
  leave_own_out: {}
replications: 500
sweep:
  dgp.selection_strength: 0,0.1,0.25,0.5,1,2
  network.density: 0.1,0.25,0.5
