"""The studies that come with the package, by name."""

from importlib import import_module

from mso_pandapower.common.errors import InputError, suggest
from mso_pandapower.model.demand import Profile
from mso_pandapower.model.study import Study

# Each is imported only when asked for: a graph has no need of pandapower.
_BUILDERS = {
    "hydro": ("hydro_net", "hydro_study"),
    "hydro-graph": ("hydro_plant", "hydro_graph"),
    "rts24": ("rts_paper", "rts24_study"),
    "rts79": ("rts_standard", "rts79_study"),
}
BUNDLED = tuple(_BUILDERS)


def bundled_name(name: object) -> str | None:
    """The bundled study that a text spells, if any."""
    spelt = str(name).strip().casefold().replace("_", "-")
    return spelt if spelt in _BUILDERS else None


def typical_profile() -> Profile:
    """The load shape of the IEEE RTS."""
    profile: Profile = import_module("mso_pandapower.io.bundled.rts_data").load_shape()
    return profile


def bundled_study(name: str) -> Study:
    known = bundled_name(name)
    if known is None:
        raise InputError(f"study: no bundled study is named {name!r}. {suggest(name, BUNDLED)}")
    module, builder = _BUILDERS[known]
    study: Study = getattr(import_module(f"mso_pandapower.io.bundled.{module}"), builder)()
    return study
