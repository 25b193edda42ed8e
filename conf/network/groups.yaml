# Groups in which everyone is linked to everyone
_target_: simlab.networks.groups.Groups
sizes: [3, 5, 10]
include_self: false
