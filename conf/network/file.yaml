# Real networks, from an edge list, a matrix, nominations, GraphML, Pajek, GAL or GWT
_target_: simlab.networks.file.File
edges: ???        # the file of links: source names target
nodes: null       # a table with one row per node; without it, nodes with no link may be unknown
group: null       # the column that says which network a node is in
subgroup: null    # a column of nodes with known groups inside the networks
id: id
source: source
target: target
weights: auto     # none; values, to confirm doubtful ones; or a column's name
directed: true    # false makes every link go both ways
relation: null    # which of a file's several networks
nominations: []   # columns of edges that list each row's peers, such as [friend1, friend2]
nobody: []        # their codes for nobody
missing: []       # further codes for missing values
decimal: auto     # point or comma
encoding: null    # of text that is not Unicode
