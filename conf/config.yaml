defaults:
  - _self_
  - network: erdos_renyi
  - dgp: linear
  - observe: survey
  - experiment: null

sample:
  networks: 1       # networks in one sample
  distinct: false   # each has its own graph, or all share one
  redraw: false     # new graphs in every replication, or fixed graphs
  graph: 0          # which draw the fixed graphs are

replications: 1000
seed: 0
level: 0.95
effects: false      # add the multiplier, and each covariate's direct, indirect and total effect
under_null: null    # KEY=VALUE, the cells to which tests' power is adjusted; by default a swept 0
time_limit: null    # seconds that a plugin may take for one fit
scenario: null      # a name for a listed cell
skip: []            # estimators to leave out of a listed cell

curve:              # the grid of the stored curve of P(value in the confidence set)
  parameter: peer
  start: -1.0
  stop: 1.0
  points: 201

precision:          # stop each cell at this Monte Carlo error, with replications as the cap
  measure: coverage
  mcse: null

backend: joblib     # or dask
scheduler: null     # the address of a Dask scheduler; by default a local cluster is started
jobs: null          # all cores
out: null           # a new folder under outputs/
report: true        # write report.html, figures/ and tables/
max_cells: 10000    # a larger sweep is refused
