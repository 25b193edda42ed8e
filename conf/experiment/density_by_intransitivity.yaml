# @package _global_
defaults:
  - override /network: tunable

title: Density by intransitivity
description: >-
  Directed graphs of 240 nodes whose density and intransitivity are set independently. Each
  cell has one fixed graph.

dgp:
  error_sd: 0.5
sweep:
  network.density: 0.02,0.035,0.05,0.1,0.2
  network.intransitivity: 0.1,0.25,0.4,0.6,0.75
