"""What `mso init` adds for a distribution net: protection and ties, and examples of weather and sectors."""

from mso_pandapower.io.studies.raw import RawEntry, RawStudy
from mso_pandapower.starter.feeders import open_points

_SWITCHING_HOURS = 1
_PROTECTION_COMMENT = """\
A fault trips the breakers around it. After switching_time hours, only its section between switches is out.
The time is a placeholder. A switch is a breaker if its type begins with CB or fuse; where the net has none,
each feeder gets one. `mso check` shows what follows. To name more breakers, or switches that open from afar,
add rows of net.switch below, like breakers = [3, 8], or remote = [5, 12] with remote_time = 0.05."""
_TIES_COMMENTS = {
    "switch": "The net's open switches, which are closed to restore supply.",
    "line": "The net's lines that are out of service, taken as ties that are closed to restore supply.",
}
_TIES_ADVICE = "Remove any that may not be closed. The time runs from the fault, and is a placeholder."
_WEATHER_EXAMPLE = """\
Failures cluster in storms, and that is when teams run short. To add storms, take the # off the lines below,
and put in your own figures: these have no source. Times are hours. The rates in components.csv are then
those of calm weather.
[[weather]]
name = "storm"
interval = "Exp(2000)"
duration = "Exp(8)"
failure_factor = 100
kinds = ["{kind}"]
stops_work = true"""
_SECTORS_EXAMPLE = """\
To price an interruption by its length, take the # off the lines below, and name a sector for each load in
loads.csv. A load with none keeps lost_energy_per_mwh. The keys are hours, and the values the cost of a kW.
These are the RBTS's, in Canadian dollars of 1987: put in your own.
[[sectors]]
name = "residential"
cost_per_kw = { 1 = 0.482, 4 = 4.914, 8 = 15.69 }
[[sectors]]
name = "commercial"
cost_per_kw = { 1 = 8.552, 4 = 31.317, 8 = 83.008 }"""


def add_switching(raw: RawStudy) -> dict[str, str]:
    """Add protection and ties, unless the net has its own. Returns the comments on what was added."""
    comments = {}
    if raw.protection is None:
        raw.protection = RawEntry(f"{raw.where}, protection", {"switching_time": _SWITCHING_HOURS})
        comments["protection"] = _PROTECTION_COMMENT
    if not raw.ties:
        for element, index in open_points(raw.network):
            keys = {"element": element, "index": index, "switching_time": _SWITCHING_HOURS}
            raw.ties.append(RawEntry(f"{raw.where}, {element} {index}", keys))
            comments["ties"] = f"{_TIES_COMMENTS[element]}\n{_TIES_ADVICE}"
    return comments


def examples(raw: RawStudy) -> dict[str, str]:
    """Comments that become the sections that the study lacks, once their # is taken off."""
    comments = {}
    if not raw.weather:
        has_overhead_lines = any(entry.get("kind") == "overhead" for entry in raw.components)
        comments["weather"] = _WEATHER_EXAMPLE.format(kind="overhead" if has_overhead_lines else "line")
    if not raw.sectors:
        comments["sectors"] = _SECTORS_EXAMPLE
    return comments
