"""Values from outside this code.

A pair is a mean and its standard error from an independent implementation of the model. The `paper` values
are those of George-Williams and Patelli (2017), Tables IV, V and IX.
"""

from typing import NamedTuple


class Hydro(NamedTuple):
    """GWh and £M, with 12 teams; then the paper's best teams and their loss."""

    output: tuple[float, float]
    paper_output: float
    loss: tuple[float, float]
    paper_loss: float
    paper_teams: int | None = None
    paper_best_loss: float | None = None


class Rts(NamedTuple):
    """EENS in % of demand, and the other four losses in £M, with the paper's best teams."""

    teams: str
    eens: tuple[float, float]
    paper_eens: float
    upkeep: float
    paper_upkeep: float
    paper_loss: float


HYDRO = {
    "none": Hydro((24.25, 0.13), 23.66, (237.87, 0.07), 238.17),
    "pm-only": Hydro((25.72, 0.16), 26.06, (237.99, 0.08), 237.82),
    "cm-only": Hydro((382.05, 0.15), 382.21, (61.05, 0.08), 60.98, 4, 60.14),
    "1-4": Hydro((371.60, 0.14), 370.99, (66.09, 0.07), 66.38, 2, 65.66),
    "1-5": Hydro((391.33, 0.15), 384.21, (56.27, 0.08), 59.91, 2, 59.24),
    "2-4": Hydro((369.55, 0.14), 369.18, (67.12, 0.07), 67.51, 3, 66.88),
    "2-5": Hydro((389.48, 0.15), 383.57, (57.19, 0.08), 61.42, 3, 59.65),
    "3-4": Hydro((397.26, 0.15), 396.29, (53.33, 0.08), 53.63, 5, 52.89),
    "3-5": Hydro((395.74, 0.16), 388.22, (54.13, 0.08), 58.07, 4, 57.32),
}
RTS24 = {
    "1a": Rts("1,1,3", (0.3272, 0.0031), 0.3940, 0.599, 0.605, 6.6324),
    "1b": Rts("2,2,3", (0.2204, 0.0023), 0.2468, 0.687, 0.696, 4.4712),
    "2a": Rts("1,1,4", (1.9706, 0.0103), 2.4218, 0.595, 0.615, 37.6617),
    "2b": Rts("3,3,4", (1.9856, 0.0105), 2.4780, 0.771, 0.770, 38.6764),
    "3a": Rts("1,1,3", (1.1142, 0.0031), 1.3592, 0.556, 0.565, 21.3563),
    "3b": Rts("1,1,4", (1.1029, 0.0110), 1.5049, 0.626, 0.629, 23.6498),
    "4a": Rts("1,1,5", (0.2617, 0.0025), 0.3373, 0.738, 0.743, 5.9026),
    "4b": Rts("2,2,3", (0.1769, 0.0019), 0.2128, 0.687, 0.696, 3.9513),
}
# Exact, on a copper plate.
RTS79 = {"lole": 9.39418, "eens": 1176.3, "lolf": 2.0197}
