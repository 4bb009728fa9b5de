"""What `mso init` takes from a net that carries time series: those, and its storage."""

from typing import Any

from mso_pandapower.adapter.columns import in_service
from mso_pandapower.adapter.storage import ratings_of
from mso_pandapower.common.errors import InputError, short_list, warn
from mso_pandapower.io.series.carried import carried_series, carries_series
from mso_pandapower.io.series.followers import followers_in
from mso_pandapower.io.series.links import with_links, with_links_applied
from mso_pandapower.io.studies.raw import RawEntry, RawStudy
from mso_pandapower.model.graph import Graph
from mso_pandapower.model.spec import fold
from mso_pandapower.model.storage import StorageUnit

_SERIES_COMMENT = """\
The time series that the net carried, as factors. A load or source names its column in the net's column
profile; a load that names X follows X_pload if there is one. [[loads]] and [[sources]] can name another."""
_STORAGE_COMMENT = """\
The net's storage, with the energy, power and efficiency of its rows. It starts full, and discharges only
where load would be shed. Add grid_forming = true for units that can hold up an island. They never fail
unless components.csv has rows for them."""


def take_carried_series(raw: RawStudy) -> dict[str, str]:
    """Returns the comments on what was added. A study on the net keeps its own series and storage units."""
    comments = {}
    if isinstance(raw.network, Graph):
        return {}
    if not raw.series and _is_chronological(raw) and carries_series(raw.network):
        raw.series, links = carried_series(raw.network, None, raw.where)
        raw.network = with_links(raw.network, links)
        comments["time_series"] = _SERIES_COMMENT
        if not raw.storage_units and (rows := _usable_storage(raw.network)):
            raw.storage_units = [RawEntry(f"{raw.where}, storage {row}", {"index": row}) for row in rows]
            comments["storage_units"] = _STORAGE_COMMENT
    if raw.series:
        # The typical outage data go by size, and a controlled row's own cell may be stale.
        raw.network = with_links_applied(raw.network)
    return comments


def loads_follow_series(raw: RawStudy) -> bool:
    return raw.series is not None and any(not each.is_source for each in followers_in(raw.network))


def _is_chronological(raw: RawStudy) -> bool:
    return raw.profile.probability is None and all(fold(each.get("method")) != "peak" for each in raw.options)


def _usable_storage(net: Any) -> list[int]:
    usable, unusable = [], []
    for row in in_service(net, "storage").index.tolist():
        try:
            ratings_of(net, StorageUnit(index=row, origin=""))
            usable.append(row)
        except InputError:
            unusable.append(row)
    if unusable:
        warn(
            f"net.storage, row {short_list(unusable)}: lacks a usable energy, power or efficiency, so it was "
            "not made a storage unit."
        )
    return usable
