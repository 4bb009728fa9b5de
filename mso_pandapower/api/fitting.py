"""Fits failure and repair laws to records, and writes what comes of it."""

import datetime as dt
import io
import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from mso_pandapower.common.errors import InputError, once_each, recording_warnings, suggest
from mso_pandapower.common.turns import in_turn
from mso_pandapower.fitting.fit import Fit
from mso_pandapower.fitting.records import Records
from mso_pandapower.io.failure_records.reader import read_records
from mso_pandapower.io.failure_records.sources import path_of
from mso_pandapower.io.files.destinations import FIT_PLOT_MARK, check_outputs, fit_plot_at, fitted_rows_at
from mso_pandapower.io.files.writing import atomic_write, write_csv
from mso_pandapower.model.distribution_parser import parse_distribution
from mso_pandapower.model.distributions import Distribution
from mso_pandapower.model.spec import fold

# The key of the metadata that names the program, in each format of a plot.
_PLOT_FORMATS = {".png": "Software", ".svg": "Creator"}


@in_turn()
def fit(
    table: pd.DataFrame | str | os.PathLike[str],
    assets: pd.DataFrame | str | os.PathLike[str] | None = None,
    begin: str | dt.date | None = None,
    end: str | dt.date | None = None,
    out: str | os.PathLike[str] | None = None,
    *,
    plot: str | os.PathLike[str] | None = None,
    repair: Any = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    time_zone: str | None = None,
) -> Fit:
    """Failure and repair laws for each kind of asset, from a DataFrame, a CSV file or an xlsx file.

    table: lives, with `kind`, `age_years`, `failed` and perhaps `entry_age_years`; or an outage log, with
        `component`, `failed_at` and `restored_at`.
    assets: the log's register, with `component`, `kind`, `commissioned`, and perhaps `length_km`, `retired`
        and keys of a component.
    begin, end: the dates between which the log has every failure.
    out: a CSV file for the component rows.
    plot: a PNG or SVG file for each fit against Kaplan-Meier.
    repair: the repair time of kinds that have none on record, or a mapping of such times by kind.
    date_order: whether 01/02/2024 has the day first ("dmy") or the month, where the file does not show it.
    time_zone: that of times without an offset, like "Europe/Berlin", so that changes of the clock count.
    """
    rows_path, plot_path = _output_path(out, "out"), _output_path(plot, "plot")
    _check_destinations(rows_path, plot_path, [path for path in map(path_of, (table, assets)) if path])
    with recording_warnings() as warned:
        records = read_records(table, assets, begin, end, date_order, time_zone)
    records.notes = once_each(warned, records.notes)
    found = Fit(records, _repair_times(repair, records))
    if plot_path:
        picture = _picture(found, plot_path.suffix.lower())
        # The plot takes its place only once the rows are written too.
        with atomic_write(plot_path) as temporary:
            temporary.write_bytes(picture)
            if rows_path:
                write_csv(found.components, rows_path)
    elif rows_path:
        write_csv(found.components, rows_path)
    return found


def _output_path(given: object, argument: str) -> Path | None:
    path = path_of(given)
    if given is not None and path is None:
        raise InputError(f"{argument}: a {type(given).__name__} is not a file name. Give a path.")
    return path


def _check_destinations(rows: Path | None, plot: Path | None, inputs: list[Path]) -> None:
    outputs = []
    if rows:
        if rows.suffix.lower() in (".xlsx", ".xls", ".ods"):
            raise InputError(f"{rows}: the component rows are written as CSV. Name a .csv file.")
        outputs.append(fitted_rows_at(rows))
    if plot:
        if plot.suffix.lower() not in _PLOT_FORMATS:
            raise InputError(f"{plot}: the plot is written as PNG or SVG. Name a .png or .svg file.")
        outputs.append(fit_plot_at(plot))
    check_outputs(outputs, inputs)


def _repair_times(given: Any, records: Records) -> dict[str, Distribution]:
    """By kind. The key None stands for every kind that is not named."""
    if given is None:
        return {}
    kinds = {fold(asset.kind): asset.kind for asset in records.assets}
    times: dict[str, Distribution] = {}
    for kind, time in given.items() if isinstance(given, Mapping) else [(None, given)]:
        if kind is not None and fold(kind) not in kinds:
            raise InputError(f"repair: no asset is of the kind {kind!r}. {suggest(kind, kinds.values())}")
        try:
            parsed = parse_distribution(time)
        except ValueError as error:
            raise InputError(f"repair: {error}") from None
        if kind is None:
            times = dict.fromkeys(kinds.values(), parsed) | times
        else:
            times[kinds[fold(kind)]] = parsed
    return times


def _picture(found: Fit, suffix: str) -> bytes:
    # Imported here, so that a fit without a plot does not load matplotlib.
    from mso_pandapower.report import fit_plot, style

    picture = io.BytesIO()
    with style.house_style():
        fit_plot.draw(found, style.WIDE).savefig(
            picture, format=suffix[1:], dpi=150, metadata={_PLOT_FORMATS[suffix]: FIT_PLOT_MARK}
        )
    return picture.getvalue()
