# A hub joined to a rim
_target_: simlab.networks.wheel.Wheel
size: 25          # the hub included
spokes: both      # in, out or both
directed: true
