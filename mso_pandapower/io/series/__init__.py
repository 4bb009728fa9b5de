"""Time series: from a user's table to the checked columns that a study's loads and sources follow.

`files`, `frames` and `carried` each give a `table.SeriesTable`: from a CSV or xlsx file, from pandas, or from
what a net carries, which `simbench` and `controlled` read. `followers` lists the rows that name a column, and
`uses` checks the two against each other and makes the `TimeSeries`. `links` holds what a net's rows follow
where their own cells do not say it. `packing` stores a series in results.
"""
