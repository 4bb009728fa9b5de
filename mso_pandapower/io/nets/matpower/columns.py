"""MATPOWER's names for the columns of its tables."""

# ruff: noqa: SIM905
_BUS = "BUS_I BUS_TYPE PD QD GS BS BUS_AREA VM VA BASE_KV ZONE VMAX VMIN LAM_P LAM_Q MU_VMAX MU_VMIN".split()
_GEN = (
    "GEN_BUS PG QG QMAX QMIN VG MBASE GEN_STATUS PMAX PMIN PC1 PC2 QC1MIN QC1MAX QC2MIN QC2MAX RAMP_AGC "
    "RAMP_10 RAMP_30 RAMP_Q APF MU_PMAX MU_PMIN MU_QMAX MU_QMIN"
).split()
_BRANCH = (
    "F_BUS T_BUS BR_R BR_X BR_B RATE_A RATE_B RATE_C TAP SHIFT BR_STATUS ANGMIN ANGMAX PF QF PT QT MU_SF "
    "MU_ST MU_ANGMIN MU_ANGMAX"
).split()
_DCLINE = (
    "F_BUS T_BUS BR_STATUS PF PT QF QT VF VT PMIN PMAX QMINF QMAXF QMINT QMAXT LOSS0 LOSS1 MU_PMIN MU_PMAX "
    "MU_QMINF MU_QMAXF MU_QMINT MU_QMAXT"
).split()

# The input columns. Those after them hold results.
COLUMNS = {"bus": _BUS[:13], "gen": _GEN[:21], "branch": _BRANCH[:13], "dcline": _DCLINE[:17]}
# Values of BUS_TYPE.
REFERENCE = 3
ISOLATED = 4


def _numbered(names: list[str], order: list[str] | None = None) -> dict[str, int]:
    """Each name with its position in `names`, from 1, listed in the given order."""
    return {name: names.index(name) + 1 for name in order or names}


# What each of MATPOWER's idx_* functions returns, in its order, which is not always that of the columns.
INDEX_FUNCTIONS = {
    "idx_bus": _numbered(["PQ", "PV", "REF", "NONE"]) | _numbered(_BUS),
    "idx_gen": _numbered(_GEN, _GEN[:10] + _GEN[21:] + _GEN[10:21]),
    "idx_brch": _numbered(_BRANCH, _BRANCH[:11] + _BRANCH[13:19] + _BRANCH[11:13] + _BRANCH[19:]),
    "idx_cost": _numbered(["PW_LINEAR", "POLYNOMIAL"])
    | _numbered("MODEL STARTUP SHUTDOWN NCOST COST".split()),
    "idx_dcline": _numbered(_DCLINE),
}
