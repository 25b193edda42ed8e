# Disjoint cliques with some links moved at random
_target_: simlab.networks.small_world.SmallWorld
size: 240
clique_size: 5
rewire: 0.1
directed: true
