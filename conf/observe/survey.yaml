# The links as a survey reports them; by default, without error
_target_: simlab.observation.Survey
missed: 0.0
spurious: 0.0
unasked: 0.0
cap: null
surveyed: 1.0
