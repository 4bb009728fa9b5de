"""The plots show the numbers of the results."""

import io
import subprocess
import sys
from itertools import pairwise

import matplotlib as mpl
import numpy as np
import pandapower as pp
import pandas as pd
import pytest
from matplotlib.figure import Figure
from report.samples import NAMES, awkwardly_named, feeder, hydro
from scipy import stats
from scipy.spatial.distance import pdist

import mso_pandapower as mso
from mso_pandapower import plots
from mso_pandapower.report import placement
from mso_pandapower.report.diagram import diagram_of


def labelled(artists, label):
    return [each for each in artists if each.get_label() == label]


def legend(figure):
    return [text.get_text() for text in figure.legends[0].get_texts()]


def names_down(axes):
    return [text.get_text() for text in axes.get_yticklabels()]


def widths(axes):
    return [bar.get_width() for bar in axes.patches]


def test_each_point_is_the_winners_loss_plus_its_gap_with_students_interval():
    found = hydro()
    axes = plots.loss_against_teams(found).axes[0]
    rows = found.candidates.query("strategy == @found.best.strategy").sort_values("total_teams")
    (line,) = labelled(axes.lines, found.best.strategy)
    assert line.get_xdata() == pytest.approx(rows.total_teams.to_numpy())
    assert line.get_ydata() == pytest.approx(found.best.loss.total.mean + rows.behind.to_numpy())
    bars = np.array(axes.collections[0].get_segments())
    margins = stats.t.ppf(0.975, rows.samples - 1) * rows.behind_stderr.to_numpy()
    assert np.ptp(bars[:, :, 1], axis=1) == pytest.approx(2 * margins)


def test_hopeless_strategies_are_named_but_do_not_set_the_scale():
    found = hydro()
    figure = plots.loss_against_teams(found)
    assert found.current.loss.total.mean < figure.axes[0].get_ylim()[1] < 2 * found.best.loss.total.mean
    assert any(text.startswith("none: from 23") for text in legend(figure))
    assert "current practice" in legend(figure)


def test_each_decision_has_a_panel_with_the_best_plan_at_each_value():
    found = awkwardly_named()
    teams, stock, pm = plots.loss_against_teams(found).axes
    assert (teams.get_xlabel(), stock.get_xlabel()) == ("Teams", f"Stock: {NAMES['store']}")
    assert [text.get_text() for text in pm.get_xticklabels()] == ["×1", "no PM"]
    (hours,) = {each.pm_interval.mean for each in found.study.components if each.pm_interval}
    assert pm.get_xlabel().endswith(f"(×1 is {hours:,.0f} hours)")
    least = found.candidates.query("strategy == @found.best.strategy").groupby("stock").behind.min()
    (line,) = labelled(stock.lines, found.best.strategy)
    assert line.get_ydata() == pytest.approx(found.best.loss.total.mean + least.to_numpy())


def test_the_bars_are_the_losses_and_holding_comes_with_a_store():
    found, parts = hydro(), ["lost_output", "wages", "jobs", "labour", "spares"]
    wanted = [getattr(plan.loss, part).mean for plan in (found.best, found.current) for part in parts]
    assert widths(plots.losses(found).axes[0]) == pytest.approx(wanted)
    stocked = awkwardly_named().best
    bars = widths(plots.losses(stocked).axes[0])
    assert bars[5] == pytest.approx(stocked.loss.holding.mean)
    assert sum(bars) == pytest.approx(stocked.loss.total.mean)


def test_the_curves_over_time_add_up_to_the_energy():
    best = hydro().best
    output, shortfall, reliability = plots.over_time(best).axes
    for axes, label, energy in ((output, "Output", best.supplied), (shortfall, "Not supplied", best.eens)):
        values, edges, _ = labelled(axes.patches, label)[0].get_data()
        assert values @ np.diff(edges) == pytest.approx(energy.mean)
    assert reliability.lines[0].get_ydata() == pytest.approx([1, *best.over_time.reliability])


def test_price_bands_end_at_the_breakpoints_and_mark_few_samples():
    moves = mso.sensitivity(hydro(), ["electricity", "wages"])
    figure = plots.price_sensitivity(moves)
    seen = moves.stretches.query("to_factor > 0.1 and from_factor < 10")
    bands = figure.axes[0].patches
    assert [band.get_x() for band in bands] == pytest.approx(seen.from_factor.clip(0.1).to_numpy())
    assert [band.get_bbox().x1 for band in bands] == pytest.approx(seen.to_factor.clip(upper=10).to_numpy())
    is_hatched = ["/" in (band.get_hatch() or "") for band in bands]
    assert any(is_hatched)
    assert is_hatched == list(seen.evidence == "few samples")
    assert legend(figure)[0] == f"A: strategy {hydro().best.strategy} with {hydro().best.teams} teams"


def on_constant_times():
    """Line 0 is out over hours 100 to 122. Line 1 fails at 105, waits for the team, and is back at 134."""
    net = feeder()
    net.bus["geo"] = [f'{{"coordinates": [{x}, {y}], "type": "Point"}}' for x, y in ((0, 0), (4, 0), (4, 3))]
    mso.create_group(net, "crew", 1, travel_time=2)
    mso.create_components(
        net, "line", [0, 1], group="crew", failure=["100", "105"], repair=["20", "10"], ages_in_shutdown=True
    )
    return mso.simulate(net, hours=200, samples=2, workers=1)


def test_the_grid_marks_what_a_history_worked_out_by_hand_loses():
    drawing, elements, loads = plots.grid(on_constant_times()).axes
    assert dict(zip(names_down(loads), widths(loads), strict=True)) == pytest.approx({"far": 68, "near": 22})
    assert dict(zip(names_down(elements), widths(elements), strict=True)) == pytest.approx(
        {"line 0": 66, "line 1": 24}
    )
    badges = {text.get_text(): text.xy for text in drawing.texts}
    assert badges == {"1": (2, 0), "2": (4, 1.5), "A": (4, 3), "B": (4, 0)}
    (discs,) = labelled(drawing.collections, "weak loads")
    assert discs.get_sizes()[0] / discs.get_sizes()[1] == pytest.approx(68 / 22)


def bars_of(axes):
    names = names_down(axes)
    boxes = ((bars.get_label(), path.get_extents()) for bars in axes.collections for path in bars.get_paths())
    return {
        (names[round((box.y0 + box.y1) / 2)], label, box.x0, box.x1)
        for label, box in boxes
        if not label.startswith("_") and label != "Shutdown"
    }


def test_the_gantt_chart_shows_a_history_worked_out_by_hand():
    output, components, teams = plots.gantt(on_constant_times()).axes
    work = [
        ("line 0", "Team travelling", 100, 102),
        ("line 0", "Repair (CM)", 102, 122),
        ("line 1", "Team travelling", 122, 124),
        ("line 1", "Repair (CM)", 124, 134),
    ]
    assert bars_of(components) == {*work, ("line 1", "Failed, waiting", 105, 122)}
    assert bars_of(teams) == {("team 1", *bar[1:]) for bar in work}
    values, edges, _ = labelled(output.patches, "Output")[0].get_data()
    assert (3 - values) @ np.diff(edges) == pytest.approx(90)


def test_the_gantt_chart_shows_spares_planned_outages_and_ties():
    net = feeder()
    pp.create_line_from_parameters(net, 0, 2, 1.0, 0.1, 0.1, 0.0, 1.0)
    mso.create_tie(net, pp.create_switch(net, 2, 2, "l", closed=False), switching_time=3)
    spare = {"diagnosis": 5, "cm_spare_probability": 1, "spare_delay": 30}
    mso.create_component(net, "line", 1, failure=100, repair=10, planned_outages="160 for 20", **spare)
    figure = plots.gantt(mso.simulate(net, hours=200, samples=1, workers=1), window=(102, 200))
    assert bars_of(figure.axes[1]) == {
        ("line 1", "Diagnosis", 102, 105),
        ("line 1", "Awaiting a spare", 105, 135),
        ("line 1", "Repair (CM)", 135, 145),
        ("line 1", "Planned outage", 160, 180),
        ("switch 0", "Tie closed", 103, 145),
        ("switch 0", "Tie closed", 163, 180),
    }


def test_the_teams_bars_add_up_to_their_busy_hours_and_never_overlap():
    result = mso.simulate("hydro-graph", teams="2+1", samples=1, workers=1)
    axes = plots.gantt(result, 0, (0, 10_000)).axes[2]
    assert names_down(axes) == ["CM team 1", "CM team 2", "PM team 1"]
    bars = sorted((team, start, end) for team, _, start, end in bars_of(axes))
    assert all(a[2] <= b[1] + 1e-9 for a, b in pairwise(bars) if a[0] == b[0])
    for job in ("CM", "PM"):
        hours = sum(end - start for team, start, end in bars if team.startswith(job))
        assert hours == pytest.approx(result.groups[f"{job.lower()}_hours"].iloc[0])


def test_a_large_system_gets_a_window_and_the_components_that_matter():
    net = feeder(60)
    mso.create_components(net, "line", range(2, 59), failure="Exp(300)", repair=5, ages_in_shutdown=True)
    mso.create_component(net, "line", 0, failure=5000, repair=5)
    axes = plots.gantt(mso.simulate(net, samples=1, workers=1)).axes[1]
    start, end = axes.get_xlim()
    assert start < 5000 < 5005 < end < start + 200
    assert len(names_down(axes)) == 16
    assert "line 0" in names_down(axes)


def test_a_layout_is_repeatable_and_keeps_a_large_mesh_flat():
    side = 45
    cells = np.arange(side**2).reshape(side, side)
    links = np.r_[
        np.c_[cells[:-1].ravel(), cells[1:].ravel()], np.c_[cells[:, :-1].ravel(), cells[:, 1:].ravel()]
    ]
    # With an island of two, and a lone bus.
    links = np.r_[links, [[side**2, side**2 + 1]]]
    points = placement.laid_out(side**2 + 3, links)
    assert np.array_equal(points, placement.laid_out(side**2 + 3, links))
    true = np.c_[np.divmod(cells.ravel(), side)]
    assert np.corrcoef(pdist(points[: side**2]), pdist(true))[0, 1] > 0.98
    assert pdist(points).min() > 0.2


def test_buses_without_geodata_go_beside_their_neighbours():
    net = feeder(4)
    net.bus["geo"] = [*(f'{{"coordinates": [{x}, 0]}}' for x in (0, 50, 100)), "not geodata"]
    diagram = diagram_of(mso.Study(net, ()))
    assert diagram.points[:3].tolist() == [[0, 0], [50, 0], [100, 0]]
    assert 0 < np.hypot(*(diagram.points[3] - [100, 0])) < 5


def awkwardly_named_fit():
    lives = [(kind, age, 1) for kind in NAMES.values() for age in (3, 10, 25)]
    return mso.fit(pd.DataFrame(lives, columns=["kind", "age_years", "failed"]))


def awkwardly_named_series():
    net = feeder()
    net.load["profile"] = NAMES["formula"]
    mso.set_time_series(net, pd.DataFrame({NAMES["formula"]: np.linspace(0.5, 1, 24)}))
    mso.create_component(net, "line", 0, name=NAMES["long"], failure="Exp(500)", repair=6)
    mso.set_options(net, name=NAMES["title"])
    return mso.simulate(net, samples=64, workers=1)


@pytest.mark.slow
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", plots.__all__)
def test_a_plot_takes_any_name_and_neither_heeds_nor_changes_the_users_settings(name):
    own_cases = {"fit": awkwardly_named_fit, "by_month_and_hour": awkwardly_named_series}
    found = own_cases.get(name, awkwardly_named)()
    with mpl.rc_context({"text.usetex": True, "font.size": 40}):
        before = dict(mpl.rcParams.copy())
        figure = getattr(plots, name)(found, width=4)
        assert dict(mpl.rcParams.copy()) == before
    assert isinstance(figure, Figure)
    figure.savefig(io.BytesIO(), format="png", dpi=40)
    assert figure.get_tightbbox().width < 4.05


def test_a_legend_keeps_underscores_dollars_and_other_scripts():
    assert {NAMES["strategy"], NAMES["other strategy"]} <= set(
        legend(plots.loss_against_teams(awkwardly_named()))
    )


@pytest.mark.slow
def test_pyplot_is_never_loaded(tmp_path):
    mso.save_results(hydro(), tmp_path / "hydro.mso")
    script = (
        "import sys, mso_pandapower as mso; mso.plots.losses(sys.argv[1])._repr_png_(); print(*sys.modules)"
    )
    loaded = subprocess.check_output(
        [sys.executable, "-c", script, tmp_path / "hydro.mso"], text=True
    ).split()
    assert "matplotlib.figure" in loaded
    assert "matplotlib.pyplot" not in loaded


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda found: plots.loss_against_teams(found.best), "results: these are of one plan"),
        (lambda found: plots.losses(found, width=800), "width: 800 is out of range"),
        (lambda found: plots.gantt(found, -1), "history: -1"),
        (lambda found: plots.gantt(found, window=(50, 10)), "window: .* from 0 to 10000"),
        (lambda found: plots.gantt(found, window=5), "window: 5"),
        (lambda found: plots.price_sensitivity(found, "wage"), "Did you mean 'wages'"),
        (lambda found: plots.grid(found.candidates), "results: a DataFrame is not results"),
    ],
)
def test_bad_input_names_the_argument(call, message):
    with pytest.raises(mso.InputError, match=message):
        call(hydro())


@pytest.mark.slow
@pytest.mark.parametrize("width", [3.7, 9])
def test_badges_stand_beside_the_network_and_not_on_it(width):
    net = feeder(4)
    # A feeder that runs north, where a badge above its mark would lie on the line.
    net.bus["geo"] = [f'{{"coordinates": [0, {y}], "type": "Point"}}' for y in range(4)]
    mso.create_components(net, "line", [0, 1], failures_per_year=5, repair_hours=5)
    figure = plots.grid(mso.simulate(net, samples=50, workers=1), width=width)
    axes = figure.axes[0]
    figure.draw_without_rendering()
    badges = [text.get_bbox_patch().get_window_extent() for text in axes.texts]
    branches = [line for line in axes.lines if line.get_linestyle() != "None"]
    assert badges and branches
    # Point by point, since matplotlib's own test of a path bridges the gaps between branches.
    for line in branches:
        for start, end in pairwise(line.get_transform().transform(line.get_xydata())):
            assert not any(badge.count_contains(np.linspace(start, end, 50)) for badge in badges)
