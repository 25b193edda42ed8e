# Links chosen by a latent trait, which can also enter the errors
_target_: simlab.networks.degree_heterogeneity.DegreeHeterogeneity
size: 240
density: 0.25     # the probability of each link
form: normal      # of the trait and the shocks: normal or exponential
shock_sd: 0.0     # of the dyadic shock; with 0, links follow from the traits alone
directed: false
one_way: false    # only the trait of the one who names counts
homophily: 0.0    # the cost of one standard deviation of distance in the first covariate
