# @package _global_
defaults:
  - override /network: dyadic_logit

title: Boucher and Houndetoungan (2025), Figure 1
description: >-
  100 schools of 30, whose links depend on age and sex. Some pairs are never asked about, or some
  reports are wrong. tsls takes the reported links for the true ones. simulated_gmm knows the rates
  of misreporting, and fits the link model.

network: {size: 30, intercept: -2.348612, gap: [-0.699906, 0.0], same: [0.0, 0.403816]}
sample: {networks: 100, distinct: true, redraw: true}
dgp:                  # x1 is age, and x2 is 1 for a girl
  peer: 0.5378
  own: [-0.0723, 0.1325]
  context: [0.0861, -0.0034]
  error_sd: 0.707
  x_distribution: [discrete, bernoulli]
  x_mean: [0.0, 0.5403071]
  x_values: [10, 11, 12, 13, 14, 15, 16, 17, 18, 19]
  x_probabilities: [0.0006397953, 0.0102367242, 0.2271273193, 0.3458093410, 0.1896992962,
    0.0854126679, 0.0713371721, 0.0550223928, 0.0131158029, 0.0015994882]
  intercept: 3.8057
  group_median: 1.0
estimator:
  tsls: {fixed_effects: global, covariance: cluster}
  simulated_gmm:
    fixed_effects: global
    missed: ${observe.missed}
    spurious: ${observe.spurious}
replications: 1000
cells:
  - {observe.unasked: 0.0}
  - {observe.unasked: 0.25}
  - {observe.unasked: 0.5}
  - {observe.unasked: 0.75}
  - {observe.missed: 0.15, dgp.group_median: 0.5, dgp.intercept: 1.90285}
  - {observe.missed: 0.3, dgp.group_median: 0.5, dgp.intercept: 1.90285}
  - {observe.spurious: 0.15, dgp.group_median: 0.5, dgp.intercept: 1.90285}
  - {observe.spurious: 0.15, observe.missed: 0.15, dgp.group_median: 0.5, dgp.intercept: 1.90285}
