"""Bus 2 of the Roy Billinton Test System: four radial feeders, with the switchgear of one of six cases."""

from typing import Any

import pandapower as pp

from mso_pandapower.adapter.empty_net import empty_net
from mso_pandapower.common.errors import InputError
from mso_pandapower.io.bundled.assembly import assemble, read_data_file
from mso_pandapower.model.study import Study

_SOURCE = "RBTS (Allan et al. 1991)"
_SUPPLY_POINT = "SP"
_SWITCHING_HOURS = 1
# The column of a case that says whether a device is fitted. A feeder always has its breaker.
_FITTED_IF = {"DS": "disconnects", "fuse": "fuses"}
# There is no damage function for small users.
_SECTOR_OF_TYPE = {"small user": "industrial"}
# The benchmark has no electrical data. These are ours, and carry the peak load through either tie.
_LINE = {"r_ohm_per_km": 0.12, "x_ohm_per_km": 0.32, "c_nf_per_km": 11.0, "max_i_ka": 0.645}
_TRANSFORMER = {"sn_mva": 2.0, "vkr_percent": 1.0, "vk_percent": 6.0, "pfe_kw": 0.0, "i0_percent": 0.0}

_Row = dict[str, str]


def rbts_bus2_study(case: str = "E") -> Study:
    fitted = _find_case(case)
    net = empty_net()
    net.name = "rbts-bus2"
    buses = _create_buses(net)
    pp.create_ext_grid(net, buses[_SUPPLY_POINT], name=_SUPPLY_POINT)
    components = [*_create_lines(net, buses, fitted), *_create_transformers(net, buses, fitted)]
    ties = _create_ties(net, buses) if fitted["alternative_supply"] == "1" else []
    _create_loads(net, buses)
    return assemble(
        net,
        options={"name": f"RBTS Bus 2, case {fitted['case']}", "start": "steady", "currency": "$"},
        components=[keys | {"source": _SOURCE} for keys in components],
        ties=ties,
        protection={"switching_time": _SWITCHING_HOURS},
        sectors=[_sector(row) for row in _table("damage_functions")],
    )


def _table(name: str) -> list[_Row]:
    return read_data_file(f"rbts_bus2/{name}.csv")


def _find_case(case: object) -> _Row:
    cases = {row["case"]: row for row in _table("cases")}
    letter = str(case).strip().upper()
    if letter not in cases:
        raise InputError(f"case: RBTS Bus 2 has no case {case!r}. Use one of: {', '.join(cases)}.")
    return cases[letter]


def _sections_and_outages(kind: str) -> tuple[list[_Row], _Row]:
    outages = next(row for row in _table("components") if row["kind"] == kind)
    return [row for row in _table("sections") if row["kind"] == kind], outages


def _cells(rows: list[_Row], key: str) -> list[str]:
    return [row[key] for row in rows]


def _numbers(rows: list[_Row], key: str) -> list[float]:
    return [float(row[key]) for row in rows]


def _ends(rows: list[_Row], buses: dict[str, int]) -> tuple[list[int], list[int]]:
    return [buses[row["from"]] for row in rows], [buses[row["to"]] for row in rows]


def _create_buses(net: Any) -> dict[str, int]:
    rows = _table("buses")
    names = _cells(rows, "id")
    positions = list(zip(_numbers(rows, "x"), _numbers(rows, "y"), strict=True))
    buses = pp.create_buses(net, len(rows), _numbers(rows, "kv"), name=names, geodata=positions)
    return dict(zip(names, map(int, buses), strict=True))


def _create_lines(net: Any, buses: dict[str, int], fitted: _Row) -> list[dict[str, Any]]:
    """Returns the keys of their components."""
    rows, outages = _sections_and_outages("line")
    lines = pp.create_lines_from_parameters(
        net, *_ends(rows, buses), _numbers(rows, "length_km"), name=_cells(rows, "id"), type="ol", **_LINE
    )
    for row, line in zip(rows, lines, strict=True):
        device = row["device"]
        if device not in _FITTED_IF or fitted[_FITTED_IF[device]] == "1":
            pp.create_switch(net, buses[row["from"]], line, "l", type=device, name=f"{device} {row['id']}")
    return [
        {
            "name": row["id"],
            "element": "line",
            "index": int(line),
            "kind": "lateral" if row["device"] == "fuse" else "main",
            "failures_per_km_year": outages["failures_per_km_year"],
            "repair": outages["repair_hours"],
        }
        for row, line in zip(rows, lines, strict=True)
    ]


def _create_transformers(net: Any, buses: dict[str, int], fitted: _Row) -> list[dict[str, Any]]:
    """Returns the keys of their components."""
    rows, outages = _sections_and_outages("transformer")
    high, low = _ends(rows, buses)
    kv = net.bus.vn_kv
    trafos = pp.create_transformers_from_parameters(
        net,
        high,
        low,
        vn_hv_kv=kv[high].to_numpy(),
        vn_lv_kv=kv[low].to_numpy(),
        name=_cells(rows, "id"),
        **_TRANSFORMER,
    )
    return [
        {
            "name": row["id"],
            "element": "trafo",
            "index": int(trafo),
            "kind": "transformer",
            "failures_per_year": outages["failures_per_year"],
            "repair": outages[f"{fitted['transformer']}_hours"],
        }
        for row, trafo in zip(rows, trafos, strict=True)
    ]


def _create_ties(net: Any, buses: dict[str, int]) -> list[dict[str, Any]]:
    """Returns their keys."""
    switches = [
        pp.create_switch(net, buses[row["from"]], buses[row["to"]], "b", False, "DS", name=row["id"])
        for row in _table("ties")
    ]
    return [{"index": int(switch), "switching_time": _SWITCHING_HOURS} for switch in switches]


def _create_loads(net: Any, buses: dict[str, int]) -> None:
    rows = _table("loads")
    names = _cells(rows, "id")
    pp.create_loads(net, [buses[name] for name in names], _numbers(rows, "average_mw"), name=names)
    net.load["customers"] = [int(count) for count in _cells(rows, "customers")]
    net.load["sector"] = [_SECTOR_OF_TYPE.get(each, each) for each in _cells(rows, "type")]


def _sector(row: _Row) -> dict[str, Any]:
    costs = {int(key.removesuffix("_min")) / 60: cost for key, cost in row.items() if key != "sector"}
    return {"name": row["sector"], "cost_per_kw": costs}
