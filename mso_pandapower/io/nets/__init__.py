"""pandapower nets from files. No code in a file is ever run.

`reader` picks the format: `json_files`, `excel_files` (with `edited_sheets` for those changed by hand) or
`matpower`. The first two build their tables with `frames`. `versions` and `tap_curves` then bring the net
into the format of the installed pandapower, and `devices` marks the switches of its fuses and relays.
`plain_data` stores a net inside a results file.
"""
