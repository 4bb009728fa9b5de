"""Maintenance strategy optimisation for pandapower.

The public API is the names in `__all__`, with `networks` for the bundled nets and `plots` for the figures.
"""

import sys as _sys
from importlib import import_module as _import_module
from typing import TYPE_CHECKING as _TYPE_CHECKING

from mso_pandapower.common.turns import in_turn as _in_turn

__all__ = [
    "Estimate",
    "Fit",
    "InputError",
    "Optimization",
    "Result",
    "Sensitivity",
    "SolverError",
    "Study",
    "StudyWarning",
    "apply_state",
    "check",
    "create_component",
    "create_components",
    "create_group",
    "create_sector",
    "create_storage_unit",
    "create_store",
    "create_strategy",
    "create_tie",
    "create_ties",
    "create_weather",
    "export_tables",
    "fit",
    "init_study",
    "load_results",
    "load_study",
    "optimize",
    "save_results",
    "sensitivity",
    "set_options",
    "set_profile",
    "set_protection",
    "set_search",
    "set_time_series",
    "simulate",
    "write_report",
    "write_to_net",
]

if _TYPE_CHECKING:
    from mso_pandapower.analysis.estimates import Estimate
    from mso_pandapower.analysis.result import Result
    from mso_pandapower.api.create import (
        create_component,
        create_components,
        create_group,
        create_sector,
        create_store,
        create_strategy,
        create_tie,
        create_ties,
        create_weather,
        set_options,
        set_profile,
        set_protection,
        set_search,
    )
    from mso_pandapower.api.fitting import fit
    from mso_pandapower.api.results import export_tables, sensitivity, write_report, write_to_net
    from mso_pandapower.api.runs import optimize, simulate
    from mso_pandapower.api.state_nets import apply_state
    from mso_pandapower.api.states import check
    from mso_pandapower.api.time_series import create_storage_unit, set_time_series
    from mso_pandapower.common.errors import InputError, SolverError, StudyWarning
    from mso_pandapower.fitting.fit import Fit
    from mso_pandapower.io.results.archive import load_results, save_results
    from mso_pandapower.io.study_files.reader import load_study
    from mso_pandapower.model.study import Study
    from mso_pandapower.search.optimization import Optimization
    from mso_pandapower.search.sensitivity import Sensitivity
    from mso_pandapower.starter.new_study import init_study
else:
    # Names are loaded on first use, so that `mso --help` needs neither pandapower nor numba.
    _HOMES = {
        "analysis.estimates": ["Estimate"],
        "search.optimization": ["Optimization"],
        "analysis.result": ["Result"],
        "search.sensitivity": ["Sensitivity"],
        "api.time_series": ["create_storage_unit", "set_time_series"],
        "api.create": [name for name in __all__ if name.startswith(("create_", "set_"))],
        "fitting.fit": ["Fit"],
        "api.fitting": ["fit"],
        "api.results": ["export_tables", "sensitivity", "write_report", "write_to_net"],
        "api.runs": ["optimize", "simulate"],
        "api.state_nets": ["apply_state"],
        "api.states": ["check"],
        "io.results.archive": ["load_results", "save_results"],
        "starter.new_study": ["init_study"],
        "io.study_files.reader": ["load_study"],
        "common.errors": ["InputError", "SolverError", "StudyWarning"],
        "model.study": ["Study"],
    }

    def _module(home: str) -> object:
        name = f"{__name__}.{home}"
        if name in _sys.modules:
            return _import_module(name)
        with _in_turn():  # Libraries change the warning filters for a while as they are imported.
            return _import_module(name)

    def __getattr__(name: str) -> object:
        if name in ("networks", "plots"):
            return _module(name)
        if name == "__version__":
            return _import_module("importlib.metadata").version("mso-pandapower")
        for home, names in _HOMES.items():
            if name in names:
                return getattr(_module(home), name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return [*__all__, "networks", "plots"]
