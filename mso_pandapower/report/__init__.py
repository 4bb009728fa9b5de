"""Plots, and the HTML report that holds them.

`page` puts the report together from `summary` (with `meaning`, what a strategy asks of the teams), the plots
and `assumptions`; `markup` makes and escapes all its HTML. The plots are in `search_plot`, `result_plots`,
`price_plot`, `grid_plot` (from `diagram` and `placement`) and `gantt_plot` (from `timeline`), and share
`style` and `date_axis`. Sentences and tables that the terminal shows too come from the package `wording`.
"""
