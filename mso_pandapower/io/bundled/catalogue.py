"""The studies that come with the package, by name.

Each is imported only when it is asked for, so that a graph loads without pandapower.
"""

from mso_pandapower.common.errors import InputError, suggest
from mso_pandapower.model.demand import Profile
from mso_pandapower.model.study import Study

BUNDLED = ("hydro", "hydro-graph", "rts24", "rts79", "rbts-bus2")


def bundled_name(name: object) -> str | None:
    """The bundled study that a text spells, if any."""
    plain_name = str(name).strip().casefold().replace("_", "-")
    return plain_name if plain_name in BUNDLED else None


def bundled_study(name: str) -> Study:
    match bundled_name(name):
        case "hydro":
            from mso_pandapower.io.bundled.hydro_net import hydro_net_study

            return hydro_net_study()
        case "hydro-graph":
            from mso_pandapower.io.bundled.hydro_graph import hydro_graph_study

            return hydro_graph_study()
        case "rts24":
            from mso_pandapower.io.bundled.rts24 import rts24_study

            return rts24_study()
        case "rts79":
            from mso_pandapower.io.bundled.rts79 import rts79_study

            return rts79_study()
        case "rbts-bus2":
            from mso_pandapower.io.bundled.rbts_bus2 import rbts_bus2_study

            return rbts_bus2_study()
    raise InputError(f"study: no bundled study is named {name!r}. {suggest(name, BUNDLED)}")


def typical_profile() -> Profile:
    """The load shape of the IEEE RTS."""
    from mso_pandapower.io.bundled.rts_data import load_shape

    return load_shape()
