# @package _global_
title: Three estimators as the network grows denser
description: >-
  One undirected random graph of 240 nodes at each density. Least squares is biased. The IV
  estimators keep their coverage, but as friends' friends come to resemble everyone else, their
  instruments weaken and their power falls.

network:
  directed: false
replications: 1000
sweep:
  network.density: 0.005,0.01,0.02,0.04,0.08
