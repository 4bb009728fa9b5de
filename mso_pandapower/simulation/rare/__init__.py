"""Finding the outages that are seldom met, by rough arithmetic and a load flow for each.

`spells` and `waits` say how often and for how long each component is out under a plan. `cuts` finds which
of them shed load together, and `outages` puts the two together. `targets` turns an outage into a boost, and
`tables` hands that to the event loop. An error in any of this costs precision, but biases no result.
"""
