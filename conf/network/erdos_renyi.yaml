# Independent links
_target_: simlab.networks.erdos_renyi.ErdosRenyi
size: 240         # or a list, for networks of unequal sizes
density: 0.02     # the probability of each link
directed: true
