"""The records that laws are fitted to: a table of lives, or an outage log with a register of assets.

`sources` reads any of these tables from a file or a DataFrame, and `dates` reads their dates. `lives` makes
records of the first form. For the second, `register` lists the assets, `outages` checks the log's rows, and
`log` joins the two. `reader` tells the forms apart.
"""
