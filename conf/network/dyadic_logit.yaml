# Independent links that depend on the DGP's covariates
_target_: simlab.networks.dyadic_logit.DyadicLogit
size: 240
density: 0.02
intercept: null
directed: true
gap: -1.0
same: 0.0
sender: 0.0
receiver: 0.0
