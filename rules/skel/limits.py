"""What a Skel file is refused for. Each limit is far above what people write; see docs/skel.md."""

from rules.patterns import MAX_NESTING

# Types, patterns and literals are walked by recursion, and patterns end up inside rules.
MAX_PATTERN_NESTING = 40
# A rule may put a pattern inside a value, and the two together must stay within MAX_NESTING.
# A deeper value is not refused, but built in several steps.
DEEPEST_VALUE = MAX_NESTING - MAX_PATTERN_NESTING - 8
# Each `match`, `branch` or function lists the variables of all those inside it: quadratic work.
MAX_SKELETON_NESTING = 200
# The `|` of a pattern multiply, and each choice becomes a rule.
MAX_CHOICES = 1000
# A few aliases can double a type many times, and a polymorphic one can grow without end.
MAX_TYPE_SIZE = 10_000
MAX_TYPE_NESTING = 100
# Nobody reads more, and most of them would follow from the first.
MAX_ERRORS = 100

# As skeletons, what follows a choice is written out in each branch, so the paths multiply.
MAX_WORK = 100_000
# Interpretations of skeletons walk their branches by recursion.
MAX_BRANCH_NESTING = 40
# A type such as `t<a> = C t<(a, a)>` would need a sort for each depth.
MAX_SORTS = 1000
