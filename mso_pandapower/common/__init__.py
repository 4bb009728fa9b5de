"""Small tools that know nothing of studies. Every other package may import them.

`errors` has the exceptions and warnings that a user sees; `safe_text` and `shell` make names and commands fit
to print in them. `quiet` hides the warnings of other libraries, and holds the lock of `turns` while it does,
since all threads share Python's warning filters. For a run, `progress` is the interface of a progress bar,
`memory` finds how much memory is free, and `fingerprint` tells whether two installations have the same code.
"""
