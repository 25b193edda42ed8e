# A hub joined to a rim
_target_: simlab.networks.wheel.Wheel
size: 25
spokes: both
directed: true
