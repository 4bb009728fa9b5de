"""The screens: a compiled DC solver that answers only with a proof, and leaves all other states to the LP.

`layout` declares the arrays that every function here works on. `state` is the entry point. For one state it
has `topology` find the live branches, the islands and Shutdown, and `dispatch` find the least shedding at
each load scale that `curve` calls for.

`dispatch` balances each island and takes the flows from `factor`. If a branch is overloaded, it turns to the
maximum flow in `transport`, or for the dc flow to `simplex`. `constraints` states the problem for the simplex
and proves its answer, and `warm_start` gives it a basis to start from.

On a large grid that is nearly radial, `forest` comes first, and answers where loads are only cut off.

With many such solves, `ties` chooses the ties to close, and `shares` splits the shedding among the loads.
"""
