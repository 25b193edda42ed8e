# Links chosen by a latent trait, which can also enter the errors
_target_: simlab.networks.degree_heterogeneity.DegreeHeterogeneity
size: 240
density: 0.25
form: normal
shock_sd: 0.0
directed: false
one_way: false
homophily: 0.0
