"""From simulated histories to the figures of one plan.

`ledger` lists the quantities kept for each history and prices them. `estimates`, `tables` and
`detail_tables` make means and errors of them, which `result` offers to the user; `context` holds what a run's
results share, and `replay` runs stored histories again for more detail. Before a run, `inspection` and the
`*_notes` say what there is to say, `memory_limit` refuses what would not fit, and `sampling` chooses the rare
outages to boost. `stopping` ends the run. Afterwards `thin_sampling` and `starved_jobs` warn of what the
figures may hide, and `ac_check` has `runpp` solve the states that `topologies` tells apart.
"""
