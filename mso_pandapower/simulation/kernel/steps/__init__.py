"""The event loop of a study with time series or storage. Only such a study compiles it.

Events are handled as in any other. The time between two is cleared by the budgets in `accounts`, or else
becomes an episode, which `loop` has `flow.kernel.steps` go through piece by piece. `pieces` books each to the
tally, and `piece_details` to the loads and to the components that are to blame.
"""
