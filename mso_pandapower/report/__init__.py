"""Plots, and the HTML report that holds them.

`page` puts the report together from `summary` (with `meaning`, what a strategy asks of the teams), the plots,
`interruptions`, `ac_section` and `assumptions` (with `distribution_assumptions` and `series_assumptions`);
`markup` makes and escapes all its HTML. Sentences and tables that the terminal shows too come from the
package `wording`.

A study that keeps accounts by year also gets `caps_section`, `work_section`, `years` and `frontier`. The last
two each hold a plot and its table.

The plots share `style` and `date_axis`. Beside `search_plot`, `result_plots` and `price_plot`, there are:

- `grid_plot` and `zone_plot` (from `zone_map`). Both draw a `diagram`, which `placement` may have to lay out,
  in the frame of `net_figure`.
- `gantt_plot`, with `gantt_rows` and `storm_panels`. It draws a `timeline`: a window on the `spans` of one
  history, which `storms` chooses if there is weather.

A study with time series or storage also gets `heat_map`, whose figures and sentences are in `risk_times`. Its
timeline holds a `supply`, which `supply_panels` draws. `storage_units` names and orders its units.
"""
