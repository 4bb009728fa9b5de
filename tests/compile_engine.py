"""Compile both event loops in one process, which does what they share only once. `tests/run` calls it."""

import pandapower as pp
import pandapower.networks as pn

import mso_pandapower as mso

net = pn.case9()
mso.create_storage_unit(net, pp.create_storage(net, 4, 0, 100), discharge_mw=50)
mso.create_component(net, "gen", 0, failures_per_year=6, repair_hours=50)
for source in ("hydro", net):
    mso.simulate(source, samples=1)
