"""The paths of a run, kept so that they can be shown.

The engines give results and forget the way. Here the same rules are followed one literal at a
time: `plans` says where each rule's guard ends, `following` records every path, `stuck` finds those
that end badly, and `states` draws them as a graph.
"""
