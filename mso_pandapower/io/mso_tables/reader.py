"""Reads the study that a net carries in its `mso_*` tables."""

from typing import Any

import pandas as pd

from mso_pandapower.common.errors import InputError, warn
from mso_pandapower.io.mso_tables.ids import indices_by_id
from mso_pandapower.io.mso_tables.inventory import Inventory
from mso_pandapower.io.mso_tables.losses import report_losses
from mso_pandapower.io.mso_tables.merges import first_profile, unite_entries, with_copies_separated
from mso_pandapower.io.mso_tables.rows import PROFILE_TABLE, TABLES, check_net, is_merged, read_entries
from mso_pandapower.io.mso_tables.rules import with_present_targets
from mso_pandapower.io.mso_tables.series import read_series_table
from mso_pandapower.io.mso_tables.switch_roles import SwitchRole, with_switches
from mso_pandapower.io.mso_tables.targets import TARGET_KEYS
from mso_pandapower.io.studies.builder import build_study
from mso_pandapower.io.studies.demand import profile_of
from mso_pandapower.io.studies.raw import RawStudy
from mso_pandapower.model.demand import CONSTANT, Profile
from mso_pandapower.model.protection import Protection
from mso_pandapower.model.resources import Group, Store
from mso_pandapower.model.sectors import Sector
from mso_pandapower.model.strategies import Search, Strategy
from mso_pandapower.model.study import Options, Study
from mso_pandapower.model.weather import Weather


def study_from_net(net: Any) -> Study:
    """The study that a net carries. The net is not changed."""
    return build_study(raw_study_from_net(net))


def raw_study_from_net(net: Any, where: str = "net") -> RawStudy:
    check_net(net)
    raw = RawStudy(where, net)
    separated = with_copies_separated(net)
    entries = {spec: read_entries(separated, spec, raw) for spec in TABLES}
    if not entries[Protection]:
        entries[SwitchRole] = []

    inventory = Inventory(separated, entries)
    report_losses(separated, inventory, raw)
    raw.components = [row.entry() for row in inventory.kept_components]
    raw.ties = [row.entry() for row in inventory.ties if not row.is_left_out]
    raw.storage_units = [row.entry() for row in inventory.storage_units if not row.is_left_out]

    ids_in_net = indices_by_id(separated)
    for spec, keys in TARGET_KEYS.items():
        entries[spec] = with_present_targets(entries[spec], keys, inventory, ids_in_net)
    if is_merged(net):
        unite_entries(entries)
    for spec in (Search, Options, Protection):
        if len(entries[spec]) > 1:
            raw.problems.append(f"{where}.{TABLES[spec]}: has {len(entries[spec])} rows. Keep one.")
    raw.groups = entries[Group]
    raw.stores = entries[Store]
    raw.strategies = entries[Strategy]
    raw.weather = entries[Weather]
    raw.sectors = entries[Sector]
    raw.options = entries[Options]
    if entries[Protection]:
        roles = [row.entry() for row in inventory.switch_roles if not row.is_left_out]
        raw.protection = with_switches(entries[Protection][0], roles, raw)
    if entries[Search]:
        raw.search = entries[Search][0]
    with raw.collecting_problems():
        raw.profile = _read_profile(net)
    with raw.collecting_problems():
        raw.series = read_series_table(net, where)
    return raw


def _read_profile(net: Any) -> Profile:
    where = f"net.{PROFILE_TABLE}"
    table, format_row = first_profile(net)
    if len(table) == 0:
        return CONSTANT
    step_hours = pd.to_numeric(table.get("step_hours", pd.Series([1.0])), errors="coerce").unique()
    if len(step_hours) > 1:
        raise InputError(f"{where}, step_hours: the steps differ. Make them all the same.")
    columns = {key: table[key] for key in ("scale", "load_mw", "probability", "time") if key in table}
    loads_when_set = format_row.get("profile_loads", 0)
    if "load_mw" in columns and loads_when_set > 0 and loads_when_set != len(net.load):
        warn(
            f"{where}, load_mw: was the total of {loads_when_set:g} load(s), and is now spread over "
            f"{len(net.load)}. If the total has changed with them, call set_profile again."
        )
    return profile_of(net, where, step_hours=float(step_hours[0]), **columns)
