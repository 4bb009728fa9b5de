"""The [time_series] of a study file: the file that it names, or else what the net carries."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

from mso_pandapower.common.errors import InputError
from mso_pandapower.io.files.text import find_named_file
from mso_pandapower.io.profiles.time_zones import local_dates
from mso_pandapower.io.series.carried import carried_series
from mso_pandapower.io.series.files import read_series
from mso_pandapower.io.series.followers import wanted_headers
from mso_pandapower.io.series.links import with_links, with_links_applied
from mso_pandapower.io.series.table import step_of
from mso_pandapower.io.studies.raw import RawStudy
from mso_pandapower.io.study_files.schema import SeriesSource
from mso_pandapower.model.graph import Graph


def take_series_of_net(given: Any, path: Path, raw: RawStudy) -> SeriesSource | None:
    """The section's keys. This comes before [[loads]] and [[sources]], which override what the net says.

    `true` says the same as an empty section, and `false` drops the series of the study that is extended.
    """
    if given is not None and not isinstance(given, bool | Mapping):
        raise InputError(
            f"{path}, time_series: is not a section. Write [time_series] on a line, and file = ... below it."
        )
    where = f"{path}, [time_series]"
    source = None if given in (None, False) else SeriesSource.read({} if given is True else given, where)
    if given is False or (source and source.file):
        raw.series = None
    elif source:
        _take_without_file(source, where, raw)
    if raw.network is not None and not isinstance(raw.network, Graph):
        if raw.series:
            raw.network = with_links_applied(raw.network)
        elif source:
            # Any links belong to a series that the file's takes the place of.
            raw.network = with_links(raw.network, {})
    return source


def _take_without_file(source: SeriesSource, where: str, raw: RawStudy) -> None:
    if source.fill_gaps:
        raise InputError(f"{where}, fill_gaps: goes with a file. Name one, or remove the key.")
    if table := raw.series:
        step_hours = step_of(source.step_hours, table.step_hours, where, is_dated=table.dates is not None)
        raw.series = replace(table, step_hours=step_hours)
    elif isinstance(raw.network, Graph):
        raise InputError(f"{where}, file: is missing. Name a CSV or xlsx file of factors.")
    elif raw.network is not None:
        raw.series, links = carried_series(raw.network, source.step_hours, f"{where}, net")
        raw.network = with_links(raw.network, links)


def finish_series(source: SeriesSource, path: Path, raw: RawStudy) -> None:
    """This comes after [[loads]] and [[sources]], whose names help to find the header of the file."""
    if source.file:
        file = find_named_file(path.parent, source.file)
        raw.series = read_series(file, wanted_headers(raw.network), source.step_hours, source.fill_gaps)
    if source.time_zone and (table := raw.series):
        hours = len(table.values) * table.step_hours
        dates = local_dates(table.dates, hours, source.time_zone, f"{path}, [time_series], time_zone")
        raw.series = replace(table, dates=dates)
