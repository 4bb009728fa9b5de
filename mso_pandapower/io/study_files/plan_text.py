"""The winner of a search as text that may be added to the end of a study file."""

import tomli_w

from mso_pandapower.io.files.destinations import PLAN_HEADING
from mso_pandapower.search.optimization import Optimization


def plan_text(found: Optimization) -> str:
    """Every table has its own header. Left to itself, tomli_w would put a short list in the section above."""
    keys = found.as_strategy()
    rules = keys.pop("rules")
    levels = zip(found.study.stores, found.best._plan.stock, strict=True)
    stock = "".join(f"# Set stock = {level} for the store {store.name!r}.\n" for store, level in levels)
    tables = [f"{PLAN_HEADING}\n{stock}", f"[[strategies]]\n{tomli_w.dumps(keys)}"]
    return "\n".join([*tables, *(f"[[strategies.rules]]\n{tomli_w.dumps(rule)}" for rule in rules)])
