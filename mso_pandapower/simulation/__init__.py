"""Running histories of a study under a plan.

`runner` cuts a run into `blocks`, whose size comes from `workload`, and hands them to threads or to a
`cluster`. A `simulator` runs one block in the compiled loop of `kernel`, on arrays that `engines` puts
together: the `workspace` is the same for every plan, and the `blueprint`, with its `laws`, `calendars`,
`starts`, `protection` and `weather`, follows the `plan_setup`. What comes back is the `tally`, and on request
the `details`, the `event_log` or the `visits` to each state. `shortcuts` says where a large grid can do with
fewer load flows.

For a steady start, `steady` finds each component's long-run state with `lifetimes` and `imperfect`, and
`warmup` says how long the queues need. `rare` finds the outages that are worth a boost.
"""
