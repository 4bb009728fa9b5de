"""Results files and checkpoints.

`archive` saves and loads a results file, which is a zip of JSON and arrays. `index` turns the run and its
plans into that JSON, and `named_arrays` gives each figure an array of its own. `format_1` presents a file of
the first format as if it were of the current one. `checkpoint` keeps the finished blocks of a run that is
still going. Both kinds of file get a block's numbers from `block_data`.
"""
