# Confidence sets for binary choices, whichever equilibrium is played
_target_: simlab.estimators.subnetwork_bounds.SubnetworkBounds
size: 2
count: null
nodes: []

peer: [-2.0, 5.0]
intercept: null
slopes: null
correlation: 0.0
contextual: true

instruments: covariates
bins: 3
smallest_cell: 100
inference: gms
clusters: auto
draws: 500
tolerance: 0.005
polish: false
