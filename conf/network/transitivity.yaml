# Links chosen by a latent trait and a taste for common friends
_target_: simlab.networks.transitivity.Transitivity
size: 25              # at most 100
density: 0.25         # expected
form: normal          # of the trait and the shocks: normal or exponential
shock_sd: 1.0
directed: false
taste: 0.25           # what one common friend adds to the value of a link
subgroup_size: null   # count common friends only inside subgroups of this size
