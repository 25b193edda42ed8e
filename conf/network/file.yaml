# Real networks, from an edge list, a matrix, nominations or a network program's file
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
no_link: []       # values in a matrix or of a weight that mean no link
real_ids: []      # ids that only look like missing values, such as NA
match: auto       # the links' ids are: ids, digits, plus_one, minus_one, rows, rows_from_0, or an attribute
key: null         # a file with the ids of a matrix's rows, in order
across_groups: refuse  # or drop, for links between groups
decimal: auto     # point or comma
encoding: null    # of text that is not Unicode
