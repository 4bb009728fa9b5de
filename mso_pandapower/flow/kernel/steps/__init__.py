"""The load flow of a study with time series or storage, where the work is one state in one step.

`layout` declares the arrays. `outages` takes in a state, and `walk` goes through time in it, piece by piece.
`margins` clears most steps from tables, without a load flow. For the others `shedding` puts the step on a
screen and solves it, `storage` dispatches the units, and `split` says which loads are shed.

What cannot be proved here is asked of Python, and kept by `answers`. A function then returns False or DEFER,
and is called again once the answer is there. `tasks` is the entry point for whole tables.
"""
