# @package _global_
defaults:
  - override /network: transitivity

title: A taste for common friends
description: >-
  When common friends make a link more likely, others' links depend on one's own trait, and
  leaving out one's own is not enough. If only common friends in a subgroup count, leaving out the
  subgroup is. Without subgroups that form does not apply.

network: {size: 12, density: 0.3}
sample: {networks: 1000, distinct: true, redraw: true}
dgp:
  x_mean: 1.0
  selection: linear
estimator:
  all: {covariance: cluster}
  tsls: {powers: 4}
  leave_own_out: {}
  leave_subgroup_out: {method: leave_own_out, leave_out: subgroup}
replications: 500
sweep:
  network.taste: 0,0.5,1,2
  network.subgroup_size: null,3
