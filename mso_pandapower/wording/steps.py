"""Phrases for a study with time series or storage."""

from mso_pandapower.model.study import Study


def hardest_case(study: Study) -> str:
    """The one case in which a state is judged, where that cannot be done step by step."""
    parts = ["each load at its own peak"]
    if study.series:
        parts.append("each source that follows a time series at its least")
    if study.storage_units:
        parts.append("no help from storage")
    return " and ".join(filter(None, [", ".join(parts[:-1]), parts[-1]]))
