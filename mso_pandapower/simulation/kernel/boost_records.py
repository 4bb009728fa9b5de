"""The records of a boost, which `boost` explains. "In nature" means without any boost.

A target's queue, if it has one, is a pool of teams or a store that must run out for the outage to occur.
Hazards are cumulative, and so have no unit. Names follow the rules in `entity_records`.
"""

from mso_pandapower.compiling.records import Flag, Float, Int, Record


class TargetState(Record):
    """A rare outage to sample well. Its stage counts the members that are out and the spares on order."""

    # What it is.
    first_member: Int  # Its rows in `Engine.members` begin here.
    end_member: Int  # And they end before this one.
    depth: Int  # The stage at which the outage occurs.
    queue_depth: Int  # The stage from which its queue has run out. 0 if it has none.
    needs_draw: Flag  # It is met only with a rare draw, for a spare or a long repair.
    share: Float  # The share of all histories that are boosted towards it.
    cumulative_share: Float  # The sum of the shares up to and with its own.
    early_pace: Float  # The factor on the first boosts in the warm-up.

    # Its store.
    store: Int  # The row in `Engine.stores` of the store that must run out, or NONE.
    orders: Float  # The orders that nature places there and that last into the mission, on average.
    on_order: Float  # The orders under way at a time in nature, on average.
    lead_time: Float  # The mean hours from an order to its delivery.
    long_lead: Float  # The chance that a lead time is lengthened, at a stage that nature seldom reaches.

    # How far this history has come.
    log_ratio: Float  # The logarithm of how much likelier it is under this target's boost than in nature.
    stage: Int  # From 0 to `depth`.
    completers_out: Int  # The members that are out and can complete the outage.
    holders_out: Int  # The other members that are out. They only use up the queue.
    orders_seen: Int  # The store's orders under way when the stage was last set.
    late_orders: Int  # The orders past `queue_depth` that came from members that can complete the outage.
    pace: Float  # The factor on the first boosts: `early_pace` in the warm-up, and then 1.
    window: Float  # How long the stage gives its next failure, in units of `lead_time`. 1 with no store.
    met: Flag  # The outage has occurred in the mission, or lasted into it.
    lacks_draw: Flag  # The rare draw that it needs has not come yet.
    is_resting: Flag  # The boost is off in this stage, where it is of no use.
    is_done: Flag  # The outage is over, so the boost rests for good.

    histories_met: Int  # The histories of this block that met it.


class MemberState(Record):
    """An entity's part in one target."""

    # What it is.
    target: Int  # The row in `Engine.targets`.
    entity: Int  # A component, its planned outages, or the target's store.
    next_of_entity: Int  # The row of the same entity's next part in a target, or NONE.
    mode: Int  # The row in `Engine.modes` of the failure that is boosted. NONE if none is.
    counts: Int  # Which of its outages raise the stage: NO_OUTAGE, FORCED_OUTAGE or PLANNED_OUTAGE.
    completes: Flag  # Its outage can be the last step to the target.
    is_out: Flag  # It is in an outage that counts.

    # The boost on its failure. At stage 0 the hazard rate is multiplied by 1 + `first_boost` * pace / `wear`.
    # Later the factor is 1 + 1 / (`scale` * `wear` * window + the hazard since the stage began).
    first_boost: Float  # At stage 0, the extra failures for each natural one.
    scale: Float  # The natural hazard within which half of its boosted failures come, at a later stage.
    holder_scale: Float  # It stands for `scale` until the queue has run out.
    usual_rate: Float  # Its failures in this mode in an hour, on average.
    wear: Float  # Its own rate for the rest of the mission over `usual_rate`, and at least 1.

    # The boost that aims its failure at the hours before another member goes out as planned.
    partner: Int  # That member's entity, or NONE.
    aim_boost: Float  # About so many more failures fall in those hours.
    aim_hours: Float  # About how many hours they are.
    aim_hazard: Float  # The hazard from the start of the stage until the partner is due. 0 if it has no aim.
    aim_width: Float  # The hazard of the last `aim_hours` before that.

    # The boost on one draw of its CM.
    purpose: Int  # That of the draw, or NONE.
    chance: Float  # The draw is the rare one if it falls below this, which is so its chance in nature.
    boosted_chance: Float  # Its chance under the boost.

    # The boost on its steady start. Each pair is a stretch of the uniform number that picks the start.
    down_from: Float  # From here on, the number starts it under repair in `mode`.
    down_chance: Float  # The length of that stretch. 0 if it is not boosted.
    old_from: Float  # From here on, the number starts it old enough to fail in the mission.
    old_chance: Float  # The length of that stretch. 0 if it is not boosted.

    # Its failure clock.
    clock: Int  # CLOCK_OFF, CLOCK_RUNNING or CLOCK_RUN_OUT.
    booked_hazard: Float  # The hazard up to which the target's `log_ratio` allows for this clock.
    natural_hazard: Float  # The hazard at which `mode` strikes in nature.
    natural_age: Float  # The age at which the component fails in nature, in any mode.
    natural_mode: Int  # The row in `Engine.modes` of that failure.
