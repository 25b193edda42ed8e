# @package _global_
title: Three estimators as the network grows denser
description: >-
  One directed random graph of 240 nodes at each density. As friends' friends come to resemble
  everyone else, the instruments weaken and the power of 2SLS falls.

dgp:
  intercept: 1.0
  error_sd: 0.5
replications: 1000
sweep:
  network.density: 0.005,0.01,0.02,0.04,0.08
