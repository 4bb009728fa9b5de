"""The way from a study as it was written to a valid `Study`, which all sources of studies share.

A reader fills a `raw.RawStudy` with unchecked keys, and `builder` builds the `Study` from it or raises all
its problems at once. On the way, `elements` finds the rows of the net that components and ties name,
`changes` lets later keys override earlier ones, `protection` checks its switches, `storage` its
storage units, and `demand` makes the profile.

`plain_data` turns a study into JSON data and back. `versions` guards the format of every stored form.
"""
