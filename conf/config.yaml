defaults:
  - _self_
  - network: erdos_renyi
  - dgp: linear
  - observe: survey
  - experiment: null

sample:
  networks: 1
  distinct: false
  redraw: false
  graph: 0

replications: 1000
seed: 0
level: 0.95
effects: false
under_null: null
time_limit: null
scenario: null
skip: []

curve:
  parameter: peer
  start: -1.0
  stop: 1.0
  points: 201

precision:
  measure: coverage
  mcse: null

backend: joblib
scheduler: null
jobs: null
out: null
report: true
max_cells: 10000
