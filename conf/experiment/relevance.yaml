# @package _global_
title: Leave-own-out instruments where links are independent
description: >-
  Condition (1.2) of Jochmans (2023) asks that others' links predict one's own. It holds under
  degree heterogeneity and fails in Erdős–Rényi graphs. Both have 250 undirected networks of 25,
  and no selection.

network: {size: 25, density: 0.25, directed: false}
sample: {networks: 250, distinct: true, redraw: true}
dgp:
  x_mean: 1.0
estimator:
  all: {covariance: cluster}
  tsls: {powers: 4}
  leave_own_out: {}
sweep:
  network: degree_heterogeneity,erdos_renyi
  network.density: 0.1,0.25,0.5
