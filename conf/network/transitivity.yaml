# Links chosen by a latent trait and a taste for common friends
_target_: simlab.networks.transitivity.Transitivity
size: 25
density: 0.25
form: normal
shock_sd: 1.0
directed: false
taste: 0.25
subgroup_size: null
