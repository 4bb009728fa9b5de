"""Placeholder outage data for a net whose owner has none yet. docs/input-files.md lists the sources."""

import math
from dataclasses import dataclass, replace
from typing import Any, Self

from mso_pandapower.adapter.columns import column, in_service
from mso_pandapower.adapter.injections import supply_of

_RTS = "IEEE RTS-79"
_RBTS = "RBTS (Allan et al. 1991)"
_SOURCES = ("gen", "sgen", "ext_grid")
_HIGH_KV = 60
_EXTRA_HIGH_KV = 180
# Converters write limits like 1e9 for "none".
_UNLIMITED_MW = 1e5
# Data count as those of a voltage that differs from their own by no more than this share.
_VOLTAGE_TOLERANCE = 0.1
# pandapower's standard overhead lines have about 10 nF/km, its cables over 100.
_LEAST_CABLE_NF_PER_KM = 50


@dataclass(frozen=True)
class _OutageData:
    # Failures a year: of the whole element, or of each km if `per_km`.
    rate: float
    repair_hours: float
    source: str
    per_km: bool = False

    def borrowed_for(self, purpose: str) -> Self:
        """The same numbers, with a source that says they were found for something else."""
        if "; borrowed for" in self.source:
            return replace(self, source=f"{self.source} and {purpose}")
        return replace(self, source=f"{self.source}; borrowed for {purpose}")

    def used_at(self, kv: float, *, own_kv: float) -> Self:
        if abs(kv / own_kv - 1) <= _VOLTAGE_TOLERANCE:
            return self
        return self.borrowed_for(f"{kv:g} kV" if kv > 0 else "an unknown voltage")


# Means over the 12 and the 21 lines of the RTS: outages per line or per km, and hours per outage.
_LINE_138 = _OutageData(0.378, 12.1, f"{_RTS}, mean of the 138 kV lines")
_LINE_230 = _OutageData(0.394, 11, f"{_RTS}, mean of the 230 kV lines")
_LINE_138_PER_KM = replace(_LINE_138, rate=0.0078, per_km=True)
_LINE_230_PER_KM = replace(_LINE_230, rate=0.0079, per_km=True)
_OVERHEAD_11 = _OutageData(0.065, 5, f"{_RBTS}, 11 kV overhead line", per_km=True)
_OVERHEAD_11_WHOLE = replace(_OVERHEAD_11, per_km=False, source=f"{_OVERHEAD_11.source}, taken as 1 km")
_CABLE_11 = _OutageData(0.04, 30, f"{_RBTS}, 11 kV cable", per_km=True)
_GRID_TRANSFORMER = _OutageData(0.02, 768, f"{_RTS}, 230/138 kV transformer")
_LOCAL_TRANSFORMER = _OutageData(0.015, 200, f"{_RBTS}, 11/0.415 kV transformer")
_SPARED_TRANSFORMER = _OutageData(0.015, 10, f"{_RBTS}, transformer replaced by a spare")
_INFEED = _SPARED_TRANSFORMER.borrowed_for("the upstream grid")
_DC_LINE = _OutageData(0.22, 10, "RTS-GMLC, permanent outages of the DC line, without converters")


def _rts_unit(name: str, mttf_hours: float, repair_hours: float) -> _OutageData:
    return _OutageData(round(8760 / mttf_hours, 3), repair_hours, f"{_RTS}, {name} unit")


_UNITS_BY_MW = {
    5: _OutageData(2, 45, "RBTS generating system, 5 MW unit"),
    12: _rts_unit("12 MW oil", mttf_hours=2940, repair_hours=60),
    20: _rts_unit("20 MW combustion turbine", mttf_hours=450, repair_hours=50),
    50: _rts_unit("50 MW hydro", mttf_hours=1980, repair_hours=20),
    76: _rts_unit("76 MW coal", mttf_hours=1960, repair_hours=40),
    100: _rts_unit("100 MW oil", mttf_hours=1200, repair_hours=50),
    155: _rts_unit("155 MW coal", mttf_hours=960, repair_hours=40),
    197: _rts_unit("197 MW oil", mttf_hours=950, repair_hours=50),
    350: _rts_unit("350 MW coal", mttf_hours=1150, repair_hours=100),
    400: _rts_unit("400 MW nuclear", mttf_hours=1100, repair_hours=150),
}

# The keys of one component.
_Row = dict[str, Any]


def typical_components(net: Any, *, is_distribution: bool = False) -> list[_Row]:
    """A row of outage data for each circuit of a branch, generating unit and infeed that is in service."""
    bus_kv = column(net.bus, "vn_kv", 0.0).to_dict()
    highest_kv = max(bus_kv.values(), default=0)
    is_transmission = not is_distribution and (highest_kv >= _HIGH_KV or highest_kv <= 0)
    rows = _branch_rows(net, bus_kv, is_transmission=is_transmission, is_distribution=is_distribution)
    rows += _generator_rows(net)
    # The slack of a transmission case is a power station. Elsewhere it stands for a whole grid.
    has_stations = any(row["element"] == "gen" and row["group"] == "generation" for row in rows)
    may_be_stations = is_transmission and has_stations and (is_converted(net) or len(net.ext_grid) > 1)
    rows += _ext_grid_rows(net, may_be_stations=may_be_stations)
    return _for_distribution(net, rows) if is_distribution else rows


def _for_distribution(net: Any, rows: list[_Row]) -> list[_Row]:
    """Lines get a kind for weather to target. The grid's teams repair no source that others own."""
    is_cable = {index: _is_cable(net, line) for index, line in _rows_in_service(net, "line")}
    is_island = not any(row["element"] in _SOURCES and row["group"] == "network" for row in rows)
    for row in rows:
        if row["element"] == "line":
            is_rated_as_cable = is_cable[row["index"]] and "failures_per_km_year" in row
            row["kind"] = "cable" if is_rated_as_cable else "overhead"
        elif row["element"] in _SOURCES and not is_island:
            del row["group"]
    return rows


def is_converted(net: Any) -> bool:
    """Cases from MATPOWER have no lengths, and often only nominal voltages below the top level."""
    has_std_types = any(isinstance(name, str) and name for name in net.line.get("std_type", []))
    return bool((column(net.line, "length_km") == 1).all()) and not has_std_types


def _branch_rows(
    net: Any, bus_kv: dict[int, float], *, is_transmission: bool, is_distribution: bool
) -> list[_Row]:
    has_lengths = not is_converted(net)
    assume_high_voltage = is_transmission and not has_lengths
    transformer = _replaced_transformer if is_distribution else _transformer
    rows = []
    for index, line in _rows_in_service(net, "line"):
        kv = bus_kv.get(line["from_bus"], 0)
        if has_lengths and _number(line["length_km"]) > 0:
            data = _line_per_km(kv, is_cable=_is_cable(net, line))
        else:
            data = _whole_line(kv, assume_high_voltage=assume_high_voltage)
        rows += [_row("line", index, data, circuit=circuit) for circuit in _circuits(line)]
    for index, trafo in _rows_in_service(net, "trafo"):
        data = transformer(bus_kv.get(trafo["hv_bus"], 0))
        rows += [_row("trafo", index, data, circuit=circuit) for circuit in _circuits(trafo)]
    for index, trafo in _rows_in_service(net, "trafo3w"):
        data = transformer(bus_kv.get(trafo["hv_bus"], 0))
        rows.append(_row("trafo3w", index, data.borrowed_for("three windings")))
    for index, impedance in _rows_in_service(net, "impedance"):
        low_kv, high_kv = sorted(bus_kv.get(impedance[end], 0) for end in ("from_bus", "to_bus"))
        if low_kv == high_kv:
            data = _whole_line(high_kv, assume_high_voltage=assume_high_voltage)
        else:
            data = transformer(high_kv)
        rows.append(_row("impedance", index, data.borrowed_for("an impedance")))
    rows += [_row("dcline", index, _DC_LINE) for index in in_service(net, "dcline").index]
    return rows


def _generator_rows(net: Any) -> list[_Row]:
    rows = []
    for element in ("gen", "sgen"):
        for index, mw in supply_of(element, in_service(net, element)).items():
            if mw == math.inf:  # An unlimited slack stands for a whole grid.
                rows.append(_row(element, index, _INFEED))
            elif mw > 0:
                rows.append(_row(element, index, _generating_unit(mw), group="generation"))
    return rows


def _ext_grid_rows(net: Any, *, may_be_stations: bool) -> list[_Row]:
    rows = []
    for index, ext_grid in _rows_in_service(net, "ext_grid"):
        limit_mw = _number(ext_grid.get("max_p_mw"))
        if may_be_stations and 0 < limit_mw < _UNLIMITED_MW:
            rows.append(_row("ext_grid", index, _generating_unit(limit_mw), group="generation"))
        else:
            rows.append(_row("ext_grid", index, _INFEED))
    return rows


def _row(
    element: str, index: int, data: _OutageData, *, group: str = "network", circuit: int | None = None
) -> _Row:
    row: _Row = {"element": element, "index": int(index)}
    if circuit is not None:
        row["circuit"] = circuit
    rate_key = "failures_per_km_year" if data.per_km else "failures_per_year"
    return row | {
        "group": group,
        rate_key: float(data.rate),
        "repair_hours": float(data.repair_hours),
        "source": data.source,
    }


def _rows_in_service(net: Any, element: str) -> list[tuple[int, dict[str, Any]]]:
    table = in_service(net, element)
    return list(zip(table.index, table.to_dict("records"), strict=True))


def _circuits(branch: dict[str, Any]) -> list[int | None]:
    """The number of each parallel circuit, or only None if the branch fails as one."""
    parallel = _number(branch.get("parallel"))
    # A `parallel` that is no whole number only scales the impedance.
    if parallel >= 2 and parallel.is_integer():
        return list(range(1, int(parallel) + 1))
    return [None]


def _number(cell: Any) -> float:
    """NaN for a cell that holds no number."""
    try:
        return float(cell)
    except (TypeError, ValueError):
        return math.nan


def _whole_line(kv: float, *, assume_high_voltage: bool) -> _OutageData:
    if kv >= _EXTRA_HIGH_KV:
        return _LINE_230.used_at(kv, own_kv=230)
    if assume_high_voltage or kv >= _HIGH_KV:
        return _LINE_138.used_at(kv, own_kv=138)
    return _OVERHEAD_11_WHOLE.used_at(kv, own_kv=11)


def _line_per_km(kv: float, *, is_cable: bool) -> _OutageData:
    if is_cable:
        return _CABLE_11.used_at(kv, own_kv=11)
    if kv >= _EXTRA_HIGH_KV:
        return _LINE_230_PER_KM.used_at(kv, own_kv=230)
    if kv >= _HIGH_KV:
        return _LINE_138_PER_KM.used_at(kv, own_kv=138)
    return _OVERHEAD_11.used_at(kv, own_kv=11)


def _is_cable(net: Any, line: dict[str, Any]) -> bool:
    """The line's own type decides, then that of its standard type, and else its capacitance."""
    std_type = net.std_types.get("line", {}).get(str(line.get("std_type")), {})
    for line_type in (line.get("type"), std_type.get("type")):
        if str(line_type).lower() in ("cs", "cable"):
            return True
        if str(line_type).lower() == "ol":
            return False
    return _number(line.get("c_nf_per_km")) > _LEAST_CABLE_NF_PER_KM


def _transformer(kv: float) -> _OutageData:
    if 0 < kv < _HIGH_KV:
        return _LOCAL_TRANSFORMER.used_at(kv, own_kv=11)
    return _GRID_TRANSFORMER.used_at(kv, own_kv=230)


def _replaced_transformer(kv: float) -> _OutageData:
    """On a radial grid, customers would wait out a repair of weeks, so a spare is brought."""
    return _SPARED_TRANSFORMER.used_at(kv, own_kv=11)


def _generating_unit(mw: float) -> _OutageData:
    """The data of the unit whose size is nearest by ratio."""
    nearest_mw = min(_UNITS_BY_MW, key=lambda size: abs(math.log(min(mw, _UNLIMITED_MW) / size)))
    data = _UNITS_BY_MW[nearest_mw]
    return data if math.isclose(mw, nearest_mw) else data.borrowed_for(f"a unit of {mw:.5g} MW")
