"""A study kept in `mso_*` tables on a pandapower net, where it survives pandapower's files and toolbox.

`editing` checks what the `create_*` and `set_*` functions are given, `writer` stores it, and `reader` reads
the whole study back. Beneath them, `rows` reads and writes a table, and `cells` a single cell. `switch_roles`
gives each switch that the protection lists a row. The time series has its tables in `series`, and
`series_editing` checks it.

The other modules keep a study true to its elements when the net is reindexed, cut or merged:

- `ids` gives each element an `mso_id`, by which `placement` finds the element that a row is on.
- `inventory` names the components.
- `targets` reads the names in rules, PM choices and weather, `links` records which components they stand for,
  and `rules` replaces them by those components' present names.
- `merges` makes one study from those of merged nets.
- `losses` tells the user what had to be left out.
"""
