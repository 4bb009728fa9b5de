"""Load profiles, from a file (`reader`) or from a pandas Series (`dated_series`).

`operators` recognises the exports of grid operators. `load_columns` and `load_rows` find the load in a table.
`time_columns` finds each row's time, as a `timeline`: it reads headers with `time_headers`, cells with
`time_cells`, and numbered hours and periods with `counted_times`. `step_check` puts a timeline in order and
checks that its steps are even, allowing for `clock_changes`, and `time_steps` picks the timeline that fits.
"""
