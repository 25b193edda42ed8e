# Groups in which everyone is linked to everyone
_target_: simlab.networks.groups.Groups
sizes: [3, 5, 10]     # a sample has sample.networks groups for each entry
include_self: false   # is a node among its own peers?
