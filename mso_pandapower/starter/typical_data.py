"""Placeholder outage data for a net whose owner has none yet. docs/input-files.md lists the sources."""

import math
from dataclasses import dataclass, replace
from typing import Any

from mso_pandapower.adapter.columns import column, in_service
from mso_pandapower.adapter.injections import supply_of

_RTS = "IEEE RTS-79"
_RBTS = "RBTS (Allan et al. 1991)"
_HIGH_KV = 60
_EXTRA_HIGH_KV = 180
# Converters write limits like 1e9 for "none".
_UNLIMITED_MW = 1e5


@dataclass(frozen=True)
class _Outages:
    rate: float
    repair_hours: float
    source: str
    per_km: bool = False

    def borrowed(self, purpose: str) -> "_Outages":
        joint = " and" if "; borrowed for" in self.source else "; borrowed for"
        return replace(self, source=f"{self.source}{joint} {purpose}")


# Means over the 12 and the 21 lines of the RTS: outages per line or per km, and hours per outage.
_LINE_138 = _Outages(0.378, 12.1, f"{_RTS}, mean of the 138 kV lines")
_LINE_230 = _Outages(0.394, 11, f"{_RTS}, mean of the 230 kV lines")
_KM_138 = replace(_LINE_138, rate=0.0078, per_km=True)
_KM_230 = replace(_LINE_230, rate=0.0079, per_km=True)
_OVERHEAD_11 = _Outages(0.065, 5, f"{_RBTS}, 11 kV overhead line", per_km=True)
_CABLE_11 = _Outages(0.04, 30, f"{_RBTS}, 11 kV cable", per_km=True)
_GRID_TRANSFORMER = _Outages(0.02, 768, f"{_RTS}, 230/138 kV transformer")
_LOCAL_TRANSFORMER = _Outages(0.015, 200, f"{_RBTS}, 11/0.415 kV transformer")
_INFEED = _Outages(0.015, 10, f"{_RBTS}, transformer replaced by a spare").borrowed("the upstream grid")
_DC_LINE = _Outages(0.22, 10, "RTS-GMLC, permanent outages of the DC line, without converters")

# By size in MW. The RTS gives the mean hours to failure.
_UNITS = {5: _Outages(2, 45, "RBTS generating system, 5 MW unit")} | {
    mw: _Outages(round(8760 / to_failure, 3), repair, f"{_RTS}, {mw} MW {kind} unit")
    for mw, kind, to_failure, repair in (
        (12, "oil", 2940, 60),
        (20, "combustion turbine", 450, 50),
        (50, "hydro", 1980, 20),
        (76, "coal", 1960, 40),
        (100, "oil", 1200, 50),
        (155, "coal", 960, 40),
        (197, "oil", 950, 50),
        (350, "coal", 1150, 100),
        (400, "nuclear", 1100, 150),
    )
}


def typical_components(net: Any) -> list[dict[str, Any]]:
    """A row of outage data for each circuit of a branch, generating unit and infeed that is in service."""
    kv = column(net.bus, "vn_kv", 0.0).to_dict()
    highest = max(kv.values(), default=0)
    transmission = highest >= _HIGH_KV or highest <= 0
    # Cases from MATPOWER have no lengths, and often only nominal voltages below the top level.
    converted = bool((column(net.line, "length_km") == 1).all()) and not any(
        isinstance(name, str) and name for name in net.line.get("std_type", [])
    )
    rows = []

    def add(
        element: str, index: int, outages: _Outages, group: str = "network", circuits: Any = None
    ) -> None:
        data = {
            "group": group,
            "failures_per_km_year" if outages.per_km else "failures_per_year": float(outages.rate),
            "repair_hours": float(outages.repair_hours),
            "source": outages.source,
        }
        for circuit in _circuits(_number(circuits, 1)):
            rows.append({"element": element, "index": int(index), **circuit, **data})

    for index, line in _in_service(net, "line"):
        level = kv.get(line["from_bus"], 0)
        if converted or not _number(line["length_km"]) > 0:
            outages = _whole_line(level, transmission and converted)
        else:
            outages = _line_per_km(level, _is_cable(net, line))
        add("line", index, outages, circuits=line.get("parallel"))
    for index, trafo in _in_service(net, "trafo"):
        add("trafo", index, _transformer(kv.get(trafo["hv_bus"], 0)), circuits=trafo.get("parallel"))
    for index, trafo in _in_service(net, "trafo3w"):
        add("trafo3w", index, _transformer(kv.get(trafo["hv_bus"], 0)).borrowed("three windings"))
    for index, impedance in _in_service(net, "impedance"):
        low, high = sorted(kv.get(impedance[end], 0) for end in ("from_bus", "to_bus"))
        outages = _transformer(high) if low != high else _whole_line(high, transmission and converted)
        add("impedance", index, outages.borrowed("an impedance"))
    for index, _ in _in_service(net, "dcline"):
        add("dcline", index, _DC_LINE)
    for element in ("gen", "sgen"):
        for index, mw in supply_of(element, in_service(net, element)).items():
            if mw == math.inf:  # An unlimited slack stands for a whole grid.
                add(element, index, _INFEED)
            elif mw > 0:
                add(element, index, _unit(mw), "generation")
    has_stations = transmission and any(
        (row["element"], row["group"]) == ("gen", "generation") for row in rows
    )
    for index, infeed in _in_service(net, "ext_grid"):
        # The slack of a transmission case is a power station. Elsewhere it stands for a whole grid.
        limit = _number(infeed.get("max_p_mw"))
        if has_stations and 0 < limit < _UNLIMITED_MW and (converted or len(net.ext_grid) > 1):
            add("ext_grid", index, _unit(limit), "generation")
        else:
            add("ext_grid", index, _INFEED)
    return rows


def _in_service(net: Any, element: str) -> list[tuple[int, dict[str, Any]]]:
    table = in_service(net, element)
    return list(zip(table.index, table.to_dict("records"), strict=True))


def _circuits(parallel: float) -> list[dict[str, int]]:
    """A `parallel` that is no whole number only scales the impedance, so the row fails as one."""
    if parallel < 2 or not parallel.is_integer():
        return [{}]
    return [{"circuit": number + 1} for number in range(int(parallel))]


def _number(value: Any, default: float = math.nan) -> float:
    try:
        return float(default if math.isnan(float(value)) else value)
    except (TypeError, ValueError):
        return float(default)


def _at(outages: _Outages, kv: float, own_kv: float) -> _Outages:
    if abs(kv / own_kv - 1) <= 0.1:
        return outages
    return outages.borrowed(f"{kv:g} kV" if kv > 0 else "an unknown voltage")


def _whole_line(kv: float, transmission: bool) -> _Outages:
    if kv >= _EXTRA_HIGH_KV:
        return _at(_LINE_230, kv, 230)
    if transmission or kv >= _HIGH_KV:
        return _at(_LINE_138, kv, 138)
    return _at(replace(_OVERHEAD_11, per_km=False, source=f"{_OVERHEAD_11.source}, taken as 1 km"), kv, 11)


def _line_per_km(kv: float, cable: bool) -> _Outages:
    if cable:
        return _at(_CABLE_11, kv, 11)
    if kv >= _EXTRA_HIGH_KV:
        return _at(_KM_230, kv, 230)
    return _at(_KM_138, kv, 138) if kv >= _HIGH_KV else _at(_OVERHEAD_11, kv, 11)


def _is_cable(net: Any, line: dict[str, Any]) -> bool:
    standard = net.std_types.get("line", {}).get(str(line.get("std_type")), {})
    for kind in (line.get("type"), standard.get("type")):
        if str(kind).lower() in ("cs", "cable", "ol"):
            return str(kind).lower() != "ol"
    # pandapower's standard overhead lines have about 10 nF/km, its cables over 100.
    return _number(line.get("c_nf_per_km")) > 50


def _transformer(kv: float) -> _Outages:
    return _at(_LOCAL_TRANSFORMER, kv, 11) if 0 < kv < _HIGH_KV else _at(_GRID_TRANSFORMER, kv, 230)


def _unit(mw: float) -> _Outages:
    size = min(_UNITS, key=lambda size: abs(math.log(min(mw, _UNLIMITED_MW) / size)))
    return _UNITS[size] if math.isclose(mw, size) else _UNITS[size].borrowed(f"a unit of {mw:.5g} MW")
