"""The [[storage_units]] of a study file, where one entry may stand for many rows."""

from mso_pandapower.io.studies.raw import RawEntry


def read_storage_units(entries: list[RawEntry]) -> list[RawEntry]:
    """One entry for each unit."""
    units = []
    for entry in entries:
        given = entry.get("index")
        indices = (given or [None]) if isinstance(given, list) else [given]
        units += [entry.with_keys(entry.keys_except(["index"]) | {"index": index}) for index in indices]
    return units
