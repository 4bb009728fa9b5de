"""Failure and repair laws from a utility's own records.

`records` describes the assets and what happened to them, and `spells` lays that out as spans of age. `laws`
has the families, `likelihood` fits one to spells, and `renewals` adds what may have happened before the
records began. `choice` picks the laws of one kind of asset, and `notes` says what they may hide. `fit`
gathers all kinds into the public `Fit`, with the component `rows` for a study. `kaplan_meier` is for
its plot.
"""
