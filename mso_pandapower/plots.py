"""The plots of the report, which take results or a results file, and of a fit. Each returns a Figure.

For a search, the plots of one plan show the best. `width` is in inches; under 6, the layout suits a phone.
"""

from collections.abc import Sequence
from numbers import Real
from typing import Literal

from matplotlib.figure import Figure

from mso_pandapower.api.results import sensitivity
from mso_pandapower.api.sources import Results, results_of
from mso_pandapower.common.errors import InputError
from mso_pandapower.common.turns import in_turn
from mso_pandapower.fitting.fit import Fit
from mso_pandapower.report import (
    fit_plot,
    frontier,
    gantt_plot,
    grid_plot,
    heat_map,
    price_plot,
    result_plots,
    search_plot,
    years,
    zone_plot,
)
from mso_pandapower.report.style import WIDE
from mso_pandapower.report.timeline import timeline_of
from mso_pandapower.search.optimization import Optimization, chosen
from mso_pandapower.search.sensitivity import Sensitivity

__all__ = [
    "by_month_and_hour",
    "by_year",
    "fit",
    "gantt",
    "grid",
    "loss_against_teams",
    "losses",
    "over_time",
    "price_sensitivity",
    "spend_against_risk",
]


def _inches(width: float) -> float:
    if not (isinstance(width, Real) and 3.5 <= width <= 40):
        raise InputError(f"width: {width!r} is out of range. Give inches, from 3.5 to 40.")
    return float(width)


def _search_of(results: Results) -> Optimization:
    found = results_of(results)
    if not isinstance(found, Optimization):
        raise InputError("results: these are of one plan, with none to compare. Give what optimize returned.")
    return found


@in_turn()
def loss_against_teams(results: Results, *, width: float = WIDE) -> Figure:
    """Each strategy's total cost against each group's teams, and against any stock or PM that was searched.

    A point is the best plan's cost plus its own paired gap to that plan, with the gap's 95% interval.
    """
    return search_plot.draw(_search_of(results), _inches(width))


@in_turn()
def spend_against_risk(results: Results, *, width: float = WIDE) -> Figure:
    """The plans that no other beats on both, with the best and the current one marked."""
    return frontier.draw(_search_of(results), _inches(width))


@in_turn()
def by_year(results: Results, *, width: float = WIDE) -> Figure:
    """Each year's undiscounted spend and risk, with any budget and current practice."""
    return years.draw(results_of(results), _inches(width))


@in_turn()
def losses(results: Results, *, width: float = WIDE) -> Figure:
    """The parts of the total cost with their 95% intervals, beside those of any current practice."""
    return result_plots.draw_costs(results_of(results), _inches(width))


@in_turn()
def over_time(results: Results, *, width: float = WIDE) -> Figure:
    """Mean output, mean demand not supplied and reliability through the mission."""
    return result_plots.draw_over_time(chosen(results_of(results)), _inches(width))


@in_turn()
def by_month_and_hour(results: Results, *, width: float = WIDE) -> Figure:
    """A heat map of EENS by month and hour of the day, for a study with time series or storage."""
    result = chosen(results_of(results))
    width = _inches(width)
    if not result.study.is_stepwise:
        raise InputError(
            "results: only a study with time series or storage keeps EENS by month and hour. Use over_time, "
            "or call set_time_series and run again."
        )
    return heat_map.draw(result, width)


@in_turn()
def price_sensitivity(
    results: Results | Sensitivity, prices: str | Sequence[str] = (), *, width: float = WIDE
) -> Figure:
    """The best plan at factors from 0.1 to 10 on each set of prices, named as for `sensitivity`."""
    if isinstance(results, Sensitivity):
        prices = prices or results.prices
        results = results._found
    return price_plot.draw(sensitivity(results, prices), _inches(width))


@in_turn()
def grid(
    results: Results, *, show: Literal["zones", "weak_points"] | None = None, width: float = WIDE
) -> Figure:
    """The net or graph. `show` is by default "zones" if the study has protection, and else "weak_points".

    "zones" draws the protection zones, their breakers and each load's SAIDI. "weak_points" marks and ranks
    the elements that cause shedding and the loads that are shed. Unless the run had `details`, first use runs
    the histories again.
    """
    result = chosen(results_of(results))
    width = _inches(width)
    if show not in (None, "zones", "weak_points"):
        raise InputError(f"show: {show!r} is not a picture of the net. Give 'zones' or 'weak_points'.")
    if show == "zones" and not result.study.is_protected:
        raise InputError(
            "show: there are no zones without protection, or on a copper plate. Give 'weak_points', or call "
            "set_protection and run again."
        )
    if show != "weak_points" and result.study.is_protected:
        return zone_plot.draw(result, zone_plot.zoning(result), width)
    return grid_plot.draw(result, grid_plot.weaknesses(result), width)


@in_turn()
def gantt(
    results: Results,
    history: int | None = None,
    window: tuple[float, float] | None = None,
    *,
    width: float = WIDE,
) -> Figure:
    """What components and teams do in one history, from the first hour of `window` to the second.

    By default, the history with the median EENS of those that have any, around its worst outage. With
    weather, a bad history, around its costliest spell. With time series or storage it shows the demand, what
    is shed and the energy in storage.
    """
    result = chosen(results_of(results))
    width = _inches(width)
    return gantt_plot.draw(result, timeline_of(result, history, window), width)


@in_turn()
def fit(found: Fit, *, width: float = WIDE) -> Figure:
    """Each kind's fitted law against the Kaplan-Meier curve of its records."""
    if not isinstance(found, Fit):
        raise InputError(f"found: this {type(found).__name__} is not a fit. Give what mso.fit returned.")
    return fit_plot.draw(found, _inches(width))
