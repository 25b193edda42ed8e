# @package _global_
title: Density
description: >-
  Directed random graphs of 240 nodes, drawn anew in every replication, from a mean degree of
  about 1 to about 70.

dgp:
  error_sd: 0.5
sample:
  redraw: true
sweep:
  network.density: 0.005,0.01,0.02,0.03,0.05,0.1,0.2,0.3
