"""Everything that reads or calls pandapower for the load flow. A user's net is never changed.

From a net to a Grid, once for a study (`grid_reader`):

1. `working_copy` copies the net, gives it the columns that pandapower expects, and refuses it if `checks`
   finds a fault. Cells are read through `columns`, whatever their types.
2. `injections` lists the demands and the sources.
3. `branches` lists the branches. Their reactances, shifts and ratings are those of pandapower's own DC model,
   which `ppc` has it build. `dclines` turns each dcline into one-way links.
4. `grid_reader` drops what is dead or switched off, numbers the rest, and notes what each element acts on.

From a state to a net for `rundcopp`, for the closing check, the pandapower solver and `apply_state`
(`outage_net`):

1. On a working copy, each demand becomes a load that can be shed, and each source a gen or sgen without cost.
2. For a state, that net is copied, its elements are derated or put out of service, and its loads are scaled.
3. Sources that no grid-forming one reaches are stopped, and each island that can serve load gets a slack.
4. `ppc` calls `rundcopp`, with `sparse_opf` keeping its matrices sparse.

From a state to a net for `runpp`, for the AC check and `apply_state(ac=True)` (`ac_net`):

1. A working copy keeps the user's slacks and set points. For a state it is copied, its elements are derated
   or put out of service, and its demands are scaled and shed.
2. Sources outside live islands are stopped, and a live island without a slack gets one.
3. `ac_balance` moves set points where the slacks could not otherwise keep within their limits.
4. `ac_limits` calls `runpp`, and compares its results with the net's limits.

`notes` tells the user what the DC model leaves out of a net.
"""
