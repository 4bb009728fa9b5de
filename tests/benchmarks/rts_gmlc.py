"""RTS-GMLC with its hourly load, wind, sun and water: python tests/benchmarks/rts_gmlc.py FOLDER [ROW ...]

FOLDER holds the reduced data that docs/validation.md describes. The rows are `values`, `speed` and `scaling`.
"""

import sys
import time
import warnings
from pathlib import Path

import numpy as np
import pandapower as pp
import pandas as pd

import mso_pandapower as mso

LOAD_FACTOR = 1.1634
HOURS = 8784
AREA_LOAD = 2850
KV, BASE_MVA = 230.0, 100.0
# Discharge, charge, energy, the two efficiencies, and the mean times to failure and repair.
ONE_BATTERY = [(50, 50, 150, 0.85, 1.0, None, None)]
THREE_BATTERIES = [
    (100, 80, 800, 0.85, 0.9, 950, 50),
    (200, 200, 400, 0.95, 0.95, 490, 10),
    (300, 300, 150, 0.9, 0.9, None, None),
]
# The flow and the batteries; then LOLE and EENS, each with its error; then the histories to run.
CASES = {
    "copper plate": ("copperplate", [], (2.3980524, 0), (441.41653, 0), 200_000),
    "one battery": ("copperplate", ONE_BATTERY, (1.8851, 0.0056), (346.1, 0.3), 200_000),
    "three batteries": ("copperplate", THREE_BATTERIES, (0.3238, 0.0037), (98.3, 1.5), 200_000),
    "dc flow": ("dc", [], (4.10, 0.13), (491.8, 4.8), 40_000),
}


def tables(folder):
    """The units; each area's load; and what a unit of each profile has available."""
    units = pd.read_csv(Path(folder, "gen.csv")).query("type not in ('SYNC_COND', 'STORAGE')")
    loads = LOAD_FACTOR * pd.read_csv(Path(folder, "load_mw.csv"))
    return units, loads, pd.read_csv(Path(folder, "source_mw.csv"))


def system(folder, flow, batteries=(), parts=1, own_columns=1):
    """For scaling, each hour may be cut into `parts`, and each load into parts with `own_columns`."""
    units, loads, available = tables(folder)
    buses, branches = (pd.read_csv(Path(folder, name)) for name in ("bus.csv", "branch.csv"))
    net = pp.create_empty_network(sn_mva=BASE_MVA)
    pp.create_buses(net, len(buses), KV, index=buses.bus)
    reactance = branches.x_pu * branches.ratio.replace(0, 1) * KV**2 / BASE_MVA
    ends = branches.from_bus.to_numpy(), branches.to_bus.to_numpy()
    pp.create_lines_from_parameters(net, *ends, 1.0, 0.0, reactance.to_numpy(), 0.0, 1.0)
    net.line["rating_mva"] = branches.rating_mw.astype(float)

    series = {}
    for bus in buses.query("load_mw > 0").itertuples():
        area = loads[f"area_{bus.area}"]
        for copy in range(own_columns):
            name = f"area {bus.area}" if own_columns == 1 else f"load {bus.bus} {copy}"
            series[name] = area / area.max()
            size = area.max() * bus.load_mw / AREA_LOAD / own_columns
            pp.create_load(net, bus.bus, size, profile=name)
    for unit in units.itertuples():
        name = unit.name if isinstance(unit.profile, str) else None
        if name:
            series[name] = np.minimum(available[unit.profile] / unit.max_p_mw, 1.0)
        row = pp.create_gen(net, unit.bus, 0.0, max_p_mw=unit.max_p_mw, name=unit.name, profile=name)
        if unit.mttf_hours:
            _let_fail(net, "gen", row, unit.mttf_hours, unit.mttr_hours)
    if flow == "dc":
        for row, branch in enumerate(branches.itertuples()):
            _let_fail(net, "line", row, 8760 / branch.failures_per_year, branch.repair_hours)
    for discharge, charge, energy, charging, discharging, life, repair in batteries:
        row = pp.create_storage(net, 313, 0.0, energy)
        efficiencies = {"charge_efficiency": charging, "discharge_efficiency": discharging}
        mso.create_storage_unit(net, row, discharge_mw=discharge, charge_mw=charge, **efficiencies)
        if life:
            _let_fail(net, "storage", row, life, repair)
    table = pd.DataFrame(series)
    mso.set_time_series(
        net, table.loc[table.index.repeat(parts)].reset_index(drop=True), step_hours=1 / parts
    )
    mso.set_options(net, flow=flow, hours=HOURS, start="steady", sampling="plain")
    return net


def _let_fail(net, element, row, life, repair):
    mso.create_component(
        net, element, row, failure=f"Exp({life})", repair_hours=repair, ages_in_shutdown=True
    )


def years(folder, flow, samples, parts=1, own_columns=1):
    """Seconds a year on one core, with all that a run does before and after its histories; and the EENS."""
    net = system(folder, flow, parts=parts, own_columns=own_columns)
    mso.simulate(system(folder, "copperplate"), samples=8, workers=1)  # This loads the compiled code.
    began = time.perf_counter()
    result = mso.simulate(net, samples=samples, seed=1, workers=1)
    return (time.perf_counter() - began) / samples, result.eens.mean


def assetra_years(folder, samples=1000):
    """The same. What never fails is taken off the demand beforehand, which is its fastest way."""
    import xarray as xr
    from assetra.metrics import ExpectedUnservedEnergy
    from assetra.simulation import ProbabilisticSimulation
    from assetra.system import EnergySystemBuilder
    from assetra.units import DemandUnit, StochasticUnit

    units, loads, available = tables(folder)
    times = pd.date_range("2020-01-01", periods=HOURS, freq="h")

    def hourly(values):
        return xr.DataArray(np.full(HOURS, values, float), coords={"time": times})

    builder, demand = EnergySystemBuilder(), loads.sum(axis=1)
    for number, unit in enumerate(units.itertuples(), 1):
        capacity = np.minimum(available.get(unit.profile, np.inf), unit.max_p_mw)
        if unit.mttf_hours:
            outage_rate = unit.mttr_hours / (unit.mttf_hours + unit.mttr_hours)
            builder.add_unit(StochasticUnit(number, unit.max_p_mw, hourly(capacity), hourly(outage_rate)))
        else:
            demand -= capacity
    builder.add_unit(DemandUnit(0, hourly(demand)))
    built, began = builder.build(), time.perf_counter()
    simulation = ProbabilisticSimulation(times[0], times[-1], samples)
    simulation.assign_energy_system(built)
    simulation.run()
    eens = ExpectedUnservedEnergy(simulation).evaluate()
    return (time.perf_counter() - began) / samples, eens


def values(folder):
    """Returns whether all are within four standard errors."""
    is_right = True
    for name, (flow, batteries, *expected, samples) in CASES.items():
        result = mso.simulate(system(folder, flow, batteries), samples=samples, seed=1)
        for figure, ours, (value, error) in zip(
            ("LOLE", "EENS"), (result.lole, result.eens), expected, strict=True
        ):
            errors = (ours.mean - value) / np.hypot(ours.stderr, error)
            print(
                f"{name}, {figure}: {ours.mean:.5g} ± {ours.stderr:.2g} for {value:g}, {errors:+.1f} errors"
            )
            is_right &= abs(errors) < 4
    return is_right


def speed(folder):
    from run import side_by_side

    ours = (["rts_gmlc.years", folder, *how] for how in (("copperplate", 10_000), ("dc", 10_000)))
    *found, theirs = side_by_side(*ours, ["rts_gmlc.assetra_years", folder])
    for name, own, target in zip(("copper plate", "dc flow"), found, (20, 4), strict=True):
        print(f"{name}: {theirs.seconds / own.seconds:.1f} times assetra (target {target}); {own}")
    print(f"assetra: {theirs}")
    return True


def scaling(folder):
    from run import measure

    for flow in ("copperplate", "dc"):
        sizes = {"as given": (1, 1), "ten times the steps": (10, 1), "ten times the profiles": (1, 16)}
        for name, size in sizes.items():
            print(f"{flow}, {name}: {measure('rts_gmlc.years', folder, flow, 2000, *size, repeats=1)}")
    return True


if __name__ == "__main__":
    if len(sys.argv) < 2:
        sys.exit(__doc__)
    warnings.simplefilter("ignore")
    rows = {"values": values, "speed": speed, "scaling": scaling}
    outcomes = [rows[name](sys.argv[1]) for name in sys.argv[2:] or rows]
    sys.exit(not all(outcomes))
