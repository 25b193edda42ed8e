# Any networkx generator
_target_: simlab.networks.custom.Networkx
generator: karate_club_graph
