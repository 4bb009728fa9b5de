"""A radial distribution net of 10,000 buses, what it must give, and the time of a whole run on it.

python tests/benchmarks/large_feeder.py [YEARS [WORKERS]]
"""

import resource
import sys
import time

import numpy as np
import pandapower as pp

import mso_pandapower as mso

FEEDERS_A_STATION = 10
SECTIONS = 10
# A section is five buses of the main line, and a lateral of five from the third of those.
MAIN, LATERAL = 5, 5
SECTION = MAIN + LATERAL
KM, FAILURES_A_KM_YEAR = 0.25, 0.065
REPAIR_HOURS, SWITCHING_HOURS, TIE_HOURS = 5.0, 1.0, 1.5
LOAD_MW = 0.03
YEAR = 8760


def hourly_load():
    hours = np.arange(YEAR)
    return 0.7 + 0.2 * np.sin(2 * np.pi * hours / 24) + 0.1 * np.cos(2 * np.pi * hours / YEAR)


def large_feeder(stations=10):
    """Each station feeds ten feeders of 100 buses, with a load at each, through a transformer.

    A feeder has a breaker at its head, a disconnector before each further section, and at its end a tie to
    a feeder of the next station. So there must be an even number of those.
    """
    net = pp.create_empty_network("large feeder")
    grid = pp.create_bus(net, 110)
    pp.create_ext_grid(net, grid)
    busbars = pp.create_buses(net, stations, 20)
    for busbar in busbars:
        pp.create_transformer(net, grid, busbar, "63 MVA 110/20 kV")
    feeders = stations * FEEDERS_A_STATION
    buses = pp.create_buses(net, feeders * SECTIONS * SECTION, 20).reshape(feeders, SECTIONS, SECTION)
    upstream = buses - 1
    upstream[:, :, MAIN] = buses[:, :, MAIN // 2]
    upstream[:, 1:, 0] = buses[:, :-1, MAIN - 1]
    upstream[:, 0, 0] = busbars[np.arange(feeders) % stations]
    lines = pp.create_lines(net, upstream.ravel(), buses.ravel(), KM, "NA2XS2Y 1x240 RM/25 12/20 kV")
    devices = np.tile(["CB", *["DS"] * (SECTIONS - 1)], feeders)
    pp.create_switches(net, upstream[:, :, 0].ravel(), lines[::SECTION], "l", type=devices)
    ends = buses[:, -1, MAIN - 1]
    ties = pp.create_switches(net, ends[::2], ends[1::2], "b", closed=False, type="DS")
    pp.create_loads(net, buses.ravel(), LOAD_MW)
    net.load["customers"] = 20
    mso.create_components(net, "line", lines, failures_per_km_year=FAILURES_A_KM_YEAR, repair=REPAIR_HOURS)
    mso.create_ties(net, ties, switching_time=TIE_HOURS)
    mso.set_protection(net, switching_time=SWITCHING_HOURS)
    mso.set_options(net, hours=YEAR, start="steady")
    return net


def expected(stations=10):
    """EENS and SAIFI, with one fault at a time on a pair of feeders. Overlaps change each by under 0.2%.

    A fault interrupts its whole feeder. The sections before it wait for the switching, its own for the
    repair, and those behind it for the tie.
    """
    faults = SECTION * KM * FAILURES_A_KM_YEAR
    behind = np.arange(SECTIONS)
    hours = (SECTIONS - 1 - behind) * SWITCHING_HOURS + REPAIR_HOURS + behind * TIE_HOURS
    mean_mw = SECTION * LOAD_MW * hourly_load().mean()
    return stations * FEEDERS_A_STATION * faults * hours.sum() * mean_mw, SECTIONS * faults


def whole_run(years=1000, workers=2, stations=10):
    """Seconds from the net to the result, and the result."""
    net = large_feeder(stations)
    began = time.perf_counter()
    result = mso.simulate(net, profile=hourly_load(), samples=years, details=True, workers=workers, seed=1)
    return time.perf_counter() - began, result


if __name__ == "__main__":
    seconds, result = whole_run(*map(int, sys.argv[1:]))
    megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024
    print(f"{seconds:.1f} s, {time.process_time():.1f} s of processor time, {megabytes:.0f} MB")
    print(f"EENS {result.eens}, SAIFI {result.customer_indices.saifi}; expected {expected()}")
