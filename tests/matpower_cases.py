"""Small MATPOWER cases, written from MATPOWER's column names."""

import warnings

import mso_pandapower as mso
from mso_pandapower.common.errors import StudyWarning, collecting_warnings
from mso_pandapower.io.nets.reader import read_net


def bus(number, kind=1, pd=0, gs=0, kv=230):
    return [number, kind, pd, 0, gs, 0, 1, 1, 0, kv, 1, 1.1, 0.9]


def gen(at, pmax, pmin=0, status=1, ramp=0):
    return [at, 1, 0, 9, -9, 1, 100, status, pmax, pmin, *[0] * 7, ramp, 0, 0, 0]


def branch(start, end, x=0.1, rate=0, tap=0, shift=0, status=1, angles=(-360, 360), rate_c=0):
    return [start, end, 0, x, 0, rate, 0, rate_c, tap, shift, status, *angles]


def dcline(start, end, pmin, pmax, pf=0, loss0=0, loss1=0, status=1):
    return [start, end, status, pf, pf, 0, 0, 1, 1, pmin, pmax, 0, 0, 0, 0, loss0, loss1]


def write(folder, tail="", **tables):
    """Unless told otherwise, a unit of 400 MW feeds 150 MW over one line."""
    tables = {"bus": [bus(1, 3), bus(2, pd=150)], "gen": [gen(1, 400)], "branch": [branch(1, 2)]} | tables
    text = "function mpc = made\nmpc.version = '2';\nmpc.baseMVA = 100;\n"
    for name, rows in tables.items():
        text += f"mpc.{name} = [{'; '.join(' '.join(map(str, row)) for row in rows)}];\n"
    (folder / "made.m").write_text(text + tail)
    return folder / "made.m"


def read(path):
    with collecting_warnings() as notes:
        return read_net(path), " ".join(sorted(notes))


def checked(path):
    study = path.with_name("study.toml")
    study.write_text(
        f'format = 1\n[network]\nfile = "{path.name}"\n'
        '[[components]]\nelement = "bus"\nindex = 0\nfailures_per_year = 1\nrepair_hours = 1\n'
    )
    with warnings.catch_warnings(action="ignore", category=StudyWarning):
        found = mso.check(study)
    return found, " ".join(found.notes)
