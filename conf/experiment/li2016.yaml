# @package _global_
title: Li and Zhao (2016), Tables 1 to 3
description: >-
  1,000 copies of one small graph, whose nodes choose 0 or 1 in a game with peer = 1. The sets
  rest on bounds for the first two to five nodes, and assume nothing of which equilibrium is played.

defaults:
  - override /network: networkx
  - override /dgp: binary_game

network: {generator: path_graph, n: 4}
sample: {networks: 1000}
dgp: {covariates: 0}
estimator:
  all: {intercept: 0.0, peer: [-1.0, 6.0]}
  subnetwork_bounds: {}
  subsampling: {method: subnetwork_bounds, inference: subsampling, draws: 200}
  subsampling_root: {method: subnetwork_bounds, inference: subsampling_root, draws: 200}
  probit: {covariance: cluster}
curve: {start: 0.0, stop: 3.0, points: 301}
level: 0.8
replications: 400
skip: probit
cells:
  - {scenario: complete 5, network.generator: complete_graph, network.n: 5,
     estimator.all.nodes: &five "[1,2],[1,2,3],[1,2,3,4],[1,2,3,4,5]"}
  - {scenario: wheel 5, network.generator: wheel_graph, network.n: 5, estimator.all.nodes: *five}
  - {scenario: cycle 5, network.generator: cycle_graph, network.n: 5, estimator.all.nodes: *five}
  - {scenario: path 5, network.n: 5, estimator.all.nodes: *five}
  - {scenario: path 3, network.n: 3, estimator.all.nodes: "[1,2],[1,2,3]"}
  - {scenario: path 4, estimator.all.nodes: &four "[1,2],[1,2,3],[1,2,3,4]"}
  - {scenario: path 6, network.n: 6, estimator.all.nodes: *four}
  # Not in the paper: the default options and level, under each rule of selection.
  - {scenario: all pairs, dgp.equilibrium: "uniform,least,greatest", level: 0.95, skip: []}
