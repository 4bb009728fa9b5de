"""Use the installed wheel as a user would. `.ci/run` runs this in an empty folder, in an environment that
holds only the wheel and what it declares.
"""

import subprocess
import sys
from importlib import import_module
from importlib.resources import files
from pathlib import Path
from pkgutil import walk_packages

import numba
import pandapower as pp
import pandapower.networks as pn

import mso_pandapower as mso

# It needs the `dask` extra.
OPTIONAL = "mso_pandapower.simulation.cluster"


def command(line: str) -> None:
    subprocess.run([Path(sys.executable).with_name("mso"), *line.split()], check=True)


assert mso.__file__.startswith(sys.prefix), mso.__file__
assert not numba.config.DISABLE_JIT
assert (files(mso) / "py.typed").is_file()
for module in walk_packages(mso.__path__, "mso_pandapower."):
    if module.name != OPTIONAL and not module.name.endswith("__main__"):
        import_module(module.name)

# Each event loop is compiled, in part by a second process.
battery = pn.case9()
mso.create_storage_unit(battery, pp.create_storage(battery, 4, 0, 100), discharge_mw=50)
mso.create_component(battery, "gen", 0, failures_per_year=6, repair_hours=50)
for source in ("hydro", battery):
    assert mso.simulate(source, samples=8).cm_jobs.mean > 0

command("optimize hydro --strategy 1-4 --strategy 3-4 --teams 4 --samples 200 --out hydro.mso")
assert mso.load_results("hydro.mso").best.strategy == "3-4"
mso.write_report("hydro.mso", "hydro.html")

# These read the data that the wheel must carry.
for name in ("rts24", "rts79", "rbts-bus2"):
    assert mso.simulate(name, samples=50).eens.mean > 0

net = pn.case9()
mso.create_component(net, "gen", 0, failures_per_year=6, repair_hours=50)
pp.to_excel(net, "net.xlsx")
mso.check("net.xlsx")
