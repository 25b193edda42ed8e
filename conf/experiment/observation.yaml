# @package _global_
title: Links seen with error
description: >-
  Each kind of observation error against density, in 30 random networks of 40. `infeasible` is
  2SLS on the true links. simulated_gmm is given the rates of missed and spurious links.

network: {size: 40, directed: true}
sample: {networks: 30, distinct: true, redraw: true}
estimator:
  infeasible: {method: tsls, true_links: true}
  tsls: {}
  g2sls: {}
  qml: {}
  gmm: {}
  simulated_gmm: {missed: "${observe.missed}", spurious: "${observe.spurious}"}
replications: 250
sweep:
  network.density: 0.04,0.07,0.12,0.2
cells:
  - {scenario: no error}
  - {scenario: 25% missed, observe.missed: 0.25}
  - {scenario: 2% spurious, observe.spurious: 0.02}
  - {scenario: 25% unasked, observe.unasked: 0.25}
  - {scenario: at most 3 named, observe.cap: 3}
  - {scenario: 75% surveyed, observe.surveyed: 0.75}
