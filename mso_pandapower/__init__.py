"""Maintenance strategy optimisation for pandapower. The names in `__all__` are the public API."""

import sys as _sys
from importlib import import_module as _import_module
from pathlib import Path as _Path
from typing import TYPE_CHECKING as _TYPE_CHECKING

from .model.turns import in_turn as _in_turn

# In a checkout the bundled systems stand beside the package. Installed, they are inside it.
if not (_Path(__file__).parent / "networks").is_dir():
    __path__.append(str(_Path(__file__).parents[1]))

__all__ = [
    "Estimate",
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
    "create_store",
    "create_strategy",
    "create_tie",
    "create_ties",
    "export_tables",
    "init_study",
    "load_results",
    "load_study",
    "optimize",
    "save_results",
    "sensitivity",
    "set_options",
    "set_profile",
    "set_search",
    "simulate",
    "write_report",
    "write_to_net",
]

if _TYPE_CHECKING:
    from .analysis.estimates import Estimate
    from .analysis.optimization import Optimization
    from .analysis.result import Result
    from .analysis.sensitivity import Sensitivity
    from .api.create import (
        create_component,
        create_components,
        create_group,
        create_store,
        create_strategy,
        create_tie,
        create_ties,
        set_options,
        set_profile,
        set_search,
    )
    from .api.results import export_tables, sensitivity, write_report, write_to_net
    from .api.runs import optimize, simulate
    from .api.states import apply_state, check
    from .io.results_file import load_results, save_results
    from .io.starter import init_study
    from .io.study_file import load_study
    from .model.errors import InputError, SolverError, StudyWarning
    from .model.study import Study
else:
    # Names are loaded on first use, so that `mso --help` needs neither pandapower nor numba.
    _HOMES = {
        "analysis.estimates": ["Estimate"],
        "analysis.optimization": ["Optimization"],
        "analysis.result": ["Result"],
        "analysis.sensitivity": ["Sensitivity"],
        "api.create": [name for name in __all__ if name.startswith(("create_", "set_"))],
        "api.results": ["export_tables", "sensitivity", "write_report", "write_to_net"],
        "api.runs": ["optimize", "simulate"],
        "api.states": ["apply_state", "check"],
        "io.results_file": ["load_results", "save_results"],
        "io.starter": ["init_study"],
        "io.study_file": ["load_study"],
        "model.errors": ["InputError", "SolverError", "StudyWarning"],
        "model.study": ["Study"],
    }

    def _module(home: str) -> object:
        if (name := f"{__name__}.{home}") in _sys.modules:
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
