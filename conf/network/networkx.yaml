# Any networkx generator
_target_: simlab.networks.custom.Networkx
generator: karate_club_graph   # its arguments are further keys, such as network.n=100
