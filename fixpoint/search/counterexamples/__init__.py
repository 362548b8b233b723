"""The one search for a run that refutes a claim, in any language. Only this says "false".

search      runs suspects, replays what it finds from its printed text, and shrinks it
shrinking   the smaller states that are tried
samples     suspects drawn from an abstract state
paths       suspects that take the path of an earlier run, and turn off it
inputs      a start state with holes for the integers that `paths` chooses
tracing     integers that tell a run's path
"""
