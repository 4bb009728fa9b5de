"""The bundled systems. Each net carries its whole study in its `mso_*` tables."""

from typing import Any

from mso_pandapower.common.turns import in_turn
from mso_pandapower.io.bundled.catalogue import bundled_study
from mso_pandapower.io.mso_tables.writer import net_from_study
from mso_pandapower.model.study import Study

__all__ = ["hydro", "hydro_graph", "rbts_bus2", "rts24", "rts79"]


@in_turn()
def hydro() -> Any:
    """The two-unit hydro plant of George-Williams and Patelli (2017), as a pandapower net."""
    return net_from_study(bundled_study("hydro"))


@in_turn()
def hydro_graph() -> Study:
    """The same plant as the paper's graph of 14 nodes."""
    return bundled_study("hydro-graph")


@in_turn()
def rts24() -> Any:
    """The paper's IEEE RTS: ten stations and 34 corridors, with three groups and eight strategies."""
    return net_from_study(bundled_study("rts24"))


@in_turn()
def rts79() -> Any:
    """The IEEE RTS of 1979 as published: 32 units and 38 branches, in steady state."""
    return net_from_study(bundled_study("rts79"))


@in_turn()
def rbts_bus2(case: str = "E") -> Any:
    """Bus 2 of the Roy Billinton Test System: four 11 kV feeders with protection, customers and sectors.

    `case` is "A" to "F". E has disconnectors, fuses and ties, and replaces a failed transformer. The others
    repair it: A has the same switchgear, B none of it, C fuses, D disconnectors and ties, F disconnectors.
    """
    # Imported here, so that the graph loads without pandapower.
    from mso_pandapower.io.bundled.rbts_bus2 import rbts_bus2_study

    return net_from_study(rbts_bus2_study(case))
