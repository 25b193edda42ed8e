# Real networks, from a CSV edge list and node table
_target_: simlab.networks.file.File
edges: ???        # CSV, one line per link: source names target
nodes: null       # CSV, one line per node; without it, nodes with no link are unknown
group: null       # the column that says which network a node is in
subgroup: null    # a column of nodes with known groups inside the networks
id: id
source: source
target: target
directed: true    # false makes every link go both ways
