# The links as a survey reports them; by default, without error
_target_: simlab.observation.Survey
missed: 0.0       # the probability that a true link is not reported
spurious: 0.0     # the probability that a pair without a link is reported as linked
unasked: 0.0      # the share of pairs that nobody was asked about; they show as no link
cap: null         # the most links that a node reports, chosen at random
surveyed: 1.0     # the share of each network's nodes in the data; the others vanish with their links
