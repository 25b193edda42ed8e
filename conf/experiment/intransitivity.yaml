# @package _global_
defaults:
  - override /network: tunable

title: Intransitivity
description: >-
  Directed graphs of 240 nodes and density 0.02, from nearly disjoint cliques to nearly no
  triangle. Each cell has one fixed graph.

network:
  density: 0.02
dgp:
  error_sd: 0.5
replications: 2000
sweep:
  network.intransitivity: 0.02,0.05,0.1,0.2,0.35,0.5,0.65,0.8,0.95
