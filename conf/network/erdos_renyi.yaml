# Independent links
_target_: simlab.networks.erdos_renyi.ErdosRenyi
size: 240
density: 0.02
directed: true
