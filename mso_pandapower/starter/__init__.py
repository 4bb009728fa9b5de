"""What `mso init` knows: how to make a study that runs at once, for its user to edit.

`new_study` reads a net or a study and writes the study files. To a net without components, `placeholders`
adds groups, prices and a profile, and the components that `typical_data` proposes. If `feeders` finds a
distribution net, `distribution` adds protection and ties, and `load_table` lists its loads. `time_series`
takes the series that a net carries, with its storage. `staging` makes the files appear all together or not
at all.
"""
