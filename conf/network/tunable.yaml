# A requested density and intransitivity
_target_: simlab.networks.tunable.Tunable
size: 240
density: 0.05
intransitivity: 0.5
directed: true
