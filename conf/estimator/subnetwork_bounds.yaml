# Confidence sets for binary choices, whichever equilibrium is played
_target_: simlab.estimators.subnetwork_bounds.SubnetworkBounds
size: 2             # of the connected subnetworks
count: null         # how many to sample; by default all linked pairs, or one try from each
nodes: []           # or named ones, by position in each network: [1, 2] or [[1, 2], [3, 4]]

# One number holds a parameter there, and [low, high] searches that range.
peer: [-2.0, 5.0]
intercept: null     # by default a wide range; with no covariate, 0
slopes: null        # own and context; by default ±3 per standard deviation of the regressor
correlation: 0.0    # between the shocks of any two nodes of a network
contextual: true    # is GX a regressor?

instruments: covariates  # their bins; or bounds, which keeps more of their information
bins: 3             # of each regressor or, with bounds, of the share of outside peers
smallest_cell: 100  # rarer kinds of subnetwork are pooled
inference: gms      # gms, subsampling (as printed) or subsampling_root
clusters: auto      # networks; or patches of them, which auto takes if networks are few
draws: 500          # for the critical values
tolerance: 0.005    # of a search over several parameters, as a share of each set's width
polish: false       # with instruments=bounds, follow the quick search by a long one
