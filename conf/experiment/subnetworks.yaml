# @package _global_
title: Subnetwork bounds, by density and subnetwork size
description: >-
  200 random graphs of 12 nodes play a binary game with peer = 1. The bounds give way wherever a
  member has peers outside the subnetwork, so sets shrink as graphs thin. Unlike on the paper's
  copies of one graph, they need not shrink as subnetworks grow: here those come in many shapes,
  which must be pooled.

defaults:
  - override /dgp: binary_game

network: {size: 12, directed: false}
sample: {networks: 200, distinct: true}
dgp: {covariates: 0}
estimator:
  subnetwork_bounds: {intercept: 0.0, peer: [-2.0, 12.0]}
  probit: {covariance: cluster}
curve: {start: 0.0, stop: 4.0}
replications: 200
sweep:
  network.density: 0.1,0.15,0.2,0.3,0.45
  estimator.subnetwork_bounds.size: 2,3,4,5
