# @package _global_
title: Outcomes measured with error
description: >-
  potential_iv with no allowance for measurement error, with condition (44) of Packalen (2010),
  and with the corrected condition, on 50 copies of one directed graph of 100 nodes.

network: {size: 100, density: 0.05, directed: true}
sample:
  networks: 50
dgp:
  x_sd: 1.4142135623730951
  group_sd: 1.0
estimator:
  potential_iv: {}
  condition_44: {method: potential_iv, measurement_error: paper}
  corrected: {method: potential_iv, measurement_error: corrected}
  tsls: {powers: 3, fixed_effects: global, covariance: cluster}
sweep:
  dgp.measurement_sd: 0,0.25,0.5,1,2
  dgp.peer: -0.5,0,0.5
