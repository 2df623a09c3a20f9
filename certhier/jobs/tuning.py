"""The numbers that steer the search. None bears on whether an answer is true.

Work is in the standard seconds of `Budget`. Before you add a number, try `benchmarks/reach.py`,
`benchmarks/corpus.py` and `benchmarks/inequalities.py` without it.
"""

# Turns

# A strategy's share of the work: while it pays, as a rule, and while another does better.
FAVOURED, USUAL, NEGLECTED = 6.0, 1.0, 0.25
# Estimates are rough, so a step may start if it needs up to this many times the work that is left.
OPTIMISM = 1.5
# A side task, such as the search for a box or a retry, gets this share of the work that is left.
SIDE_TASK = 0.15
# A strategy that closes less than this share of the gap is not repeated.
GOOD_GAIN = 0.15
# Short turns let an easy problem end early, and long ones keep the cost of switching low.
SHORTEST_TURN, LONGEST_TURN = 0.2, 2.0

# Levels

# A hierarchy is left after this many levels in a row that gave nothing new.
PATIENCE = 3
# Where no bound shows progress: for an identity, for a program's solution, and for a better one.
PATIENCE_FOR_AN_IDENTITY, PATIENCE_FOR_A_SOLUTION, PATIENCE_FOR_A_BETTER_ONE = 8, 4, 2
# The share of a proof's work that goes to identities. The rest is for bounding the minimum.
FOR_IDENTITIES = 0.75
# Each way to prove a claim has this much work to itself before the next is begun.
HEAD_START_OF_A_WAY = 0.4
# Up to this many variables, levels go before the tree: they are cheap, and show every minimizer.
FEW_VARIABLES = 5
# With more variables, the tree has this much work to itself first, which often suffices.
TREE_FIRST = 1.0
# Levels are ranked by gap * work^k: with the first k for one more solve, the second for hundreds.
ONCE, OFTEN = 0.1, 1.5
# Levels see points up to this much worse than the best, relatively. With no box it is the second,
# since exact rounding needs an interior.
CUTOFF_SLACK, CUTOFF_SLACK_WITHOUT_BOX = 1e-3, 0.5
# A first-order method gives a fair bound in so many iterations, though far from converged.
ROUGH_ITERATIONS = 500
# And a solution of a program with no objective in so many.
ITERATIONS_TO_A_SOLUTION = 150

# Alternation

# Its rounds, unless told, and the share of a step's gain that is given up as room for the next.
ROUNDS_OF_AN_ALTERNATION, GAIN_KEPT_AS_ROOM = 10, 0.25
# A step that bisects has this gap.
GAP_OF_AN_ALTERNATION = 0.01

# Retries

# A level is solved again if that takes up to this much work: when it gave a bound, and when not.
RETRY_AFTER_BOUND, RETRY_AFTER_FAILURE = 2.0, 20.0
# A backend that stalls hands over to another: at any cost if there is no bound, or else up to this.
HANDOVER_AFTER_BOUND = 300.0

# The tree

# Linear nodes give way to a level that is still ahead when they have had this many times its work.
HEAD_START = 15
# The share of the tree's work that goes to local solves from its nodes.
LOCAL_SOLVES = 0.15
# A child goes next if its bound is within this share of the gap of the least: it finds points.
PLUNGE = 0.3
# Strong branching tries up to so many variables at a node, until each has been split so often.
TRIALS, RELIABLE = 8, 2
# A split keeps this share of the width on each side, so that every box shrinks.
SPLIT_MARGIN = 0.2
# Tangents are moved while they promise this share of the node's gap. The rest is left to children.
PROMISING_TANGENTS = 0.2
