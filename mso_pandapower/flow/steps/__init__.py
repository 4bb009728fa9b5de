"""The load flow of a study with time series or storage. `step_flow` is the way in.

`factors` says what each load and source follows. `series` lays that out for the compiled code in
`kernel.steps`, and `margins` and `budgets` work out the tables by which it clears most steps. What it cannot
prove goes to HiGHS, in `program` and `storage_program`, and `answers` hands that back.
"""
