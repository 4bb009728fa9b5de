"""The compiled event loop: small functions over flat arrays, one for each rule of the model.

`layout` lists the arrays, the `*_records` modules explain their fields, and `codes` the numbers in them.

One history runs like this:

1. `history` resets the arrays, and `start` puts each component in its first state.
2. `loop` takes the next event from `timers`. `accounts` books the hours until then at the places that
   `counters` gives, and `demand` works out the energy that is shed in them.
3. `events` handles it: a failure, PM falling due, the end of a step of a job, a delivery, a switching.
   `components` changes the phase, the level and the clocks, with times drawn by `sampling`.
4. If a level has changed, `state_cache` finds the new state's load flow, or `loop` has it solved.
   `shutdown` then stops and restarts components, and has `ties` switch.
5. A new job waits in `queues` until `assignment` gives it a team. `jobs` takes it from there to the renewal,
   with `teams` and `calendars` for the team's hours, and `stores` for spares.
6. Steps 2 to 5 repeat until the mission ends, and `history` adds the tally to the block's totals.

Two kinds of grid spare most of step 4. One whose ratings cannot bind is a `plate` while it is in one piece.
On a large one whose states are short, `loads_met` solves each only at the loads of its own hours.

With protection or weather, `hazards` looks at the entity after each event. `protection` trips zones and
brings them back, and `weather` strikes components and stops jobs.

For details or damage, the time before an event is booked if energy was lost in it. `blame` finds its causes,
and `episodes` hands it to the `interruptions` of the loads, by the splits that `split_cache` keeps.

On request, `log` records each change. `boost` and `boosted_draws` make rare outages likely and weigh the
history for it. `arithmetic` holds small helpers for all of these. `features` says what is compiled only for
the studies that use it.

The rules of the queue:

- What a job waits for besides a team is `queues.gate_of`, and its order in a group is `queues.rank_of`.
- Whether a group may serve it now is `assignment._servable_queues`, and `assignment._first_secure` for
  `secure`. `shutdown.watch_shutdown` lets in and takes out the jobs that need a Shutdown.
- Which job goes first among the groups is `assignment.next_job`, and who does it is `assignment.group_for`.
- Pre-emption is `assignment._by_preemption`, and the second test after travel is `jobs.arrive`.
- `events._takes_free_team` skips the queue where none of this can matter, so a new rule must be
  reflected there or in `Blueprint.starts_at_once`.
"""
