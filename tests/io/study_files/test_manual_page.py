"""docs/study-file.md takes its tables of keys from the schema. Run this file to rewrite them."""

import json
import re
from pathlib import Path

import pytest

from mso_pandapower.io.study_files import schema
from mso_pandapower.io.study_files.reader import load_study
from mso_pandapower.model.components import Component, Mode
from mso_pandapower.model.distributions import Distribution
from mso_pandapower.model.graph import Edge, Graph, Node
from mso_pandapower.model.protection import Protection
from mso_pandapower.model.resources import Group, Store, Teams
from mso_pandapower.model.sectors import Sector
from mso_pandapower.model.spec import Spec, choices_of, inner_types
from mso_pandapower.model.storage import StorageUnit
from mso_pandapower.model.strategies import PmChoice, Practice, Search, Strategy, Target, Targets
from mso_pandapower.model.study import Options
from mso_pandapower.model.weather import Weather

PAGE = Path(__file__).parents[3] / "docs" / "study-file.md"


def fields(*specs):
    return {key: field for spec in specs for key, field in spec.model_fields.items() if not field.exclude}


def options(section):
    return {key: Options.model_fields[key] for key in schema.OPTION_KEYS[section]}


TABLES = {
    "network": fields(schema.NetSource, Graph) | options("network"),
    "simulation": options("simulation"),
    "demand": fields(schema.ProfileFileName, schema.Demand) | options("demand"),
    "costs": options("costs") | fields(schema.GraphPrice),
    "pm": {key: field for key, field in fields(PmChoice).items() if key not in fields(Target)},
    "node": fields(Node),
    "edge": fields(Edge),
    "components": fields(Component),
    "modes": fields(Mode),
    "groups": fields(Group),
    "stores": fields(Store),
    "strategies": fields(Strategy),
    "targets": fields(Target),
    "ties": fields(schema.Ties),
    "protection": fields(Protection),
    "weather": {key: field for key, field in fields(Weather).items() if key not in fields(Target)},
    "sectors": fields(Sector),
    "loads": fields(schema.Load),
    "sources": fields(schema.Source),
    "time_series": fields(schema.SeriesSource),
    "storage_units": fields(StorageUnit),
    "search": fields(Search),
    "caps": fields(Targets),
    "current": fields(Practice),
}
OWN_WORDS = {"stuck_probability": "number or table", "cost_per_kw": "table"}


def value_of(key, field):
    if key in OWN_WORDS:
        return OWN_WORDS[key]
    if choices := choices_of(field.annotation):
        return ", ".join(f"`{choice}`" for choice in choices)
    types = inner_types(field.annotation)
    origins = [getattr(each, "__origin__", None) for each in types]
    if dict in origins or any(isinstance(each, type) and issubclass(each, Spec) for each in types):
        return "list of tables" if tuple in origins else "table"
    if origins.count(tuple) > 1:
        return "list of lists"
    words = {Distribution: "time", Teams: "teams", bool: "flag", int: "integer", float: "number", str: "text"}
    word = next(word for kind, word in words.items() if kind in types)
    return f"list of {word}s".replace("texts", "names") if tuple in origins else word


def default_of(field, table):
    if field.is_required():
        return "" if table in schema.OPTION_KEYS else "required"
    if isinstance(field.default, Distribution):
        return f"`{field.default}`"
    if field.default in (None, (), {}, ""):
        return ""
    return f"`{json.dumps(field.default).strip(chr(34)).replace('.0', '')}`"


def generated(text):
    def table(marker):
        rows = [
            f"| `{field.alias or key}` | {value_of(key, field)} | {default_of(field, marker[1])} "
            f"| {field.description} |\n"
            for key, field in TABLES[marker[1]].items()
        ]
        head = "| Key | Value | Default | Meaning |\n|---|---|---|---|\n"
        return f"<!-- keys: {marker[1]} -->\n{head}{''.join(rows)}<!-- end -->"

    return re.sub(r"<!-- keys: (\w+) -->.*?<!-- end -->", table, text, flags=re.DOTALL)


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE.read_text(encoding="utf-8"), re.DOTALL)


def test_the_page_is_current():
    text = PAGE.read_text(encoding="utf-8")
    assert set(re.findall(r"<!-- keys: (\w+)", text)) == set(TABLES)
    assert text == generated(text), f"Run: python {__file__}"


def test_every_option_has_a_section():
    assert sorted(key for keys in schema.OPTION_KEYS.values() for key in keys) == sorted(Options.model_fields)


@pytest.mark.parametrize("number", range(len(blocks("toml"))))
def test_the_examples_load(number, tmp_path):
    (tmp_path / "study.toml").write_text(blocks("toml")[number], encoding="utf-8")
    assert load_study(tmp_path).components


def test_the_table_of_modes_loads(tmp_path):
    (tmp_path / "c.csv").write_text(blocks("csv")[0])
    (tmp_path / "study.toml").write_text('components = "c.csv"\nnetwork.case = "case9"')
    total, derated = load_study(tmp_path).components[0].failure_modes
    assert (total.level, derated.level, str(derated.worsens_to["total"])) == (0, 0.5, "Wb(1100, 2.3)")


if __name__ == "__main__":
    PAGE.write_text(generated(PAGE.read_text(encoding="utf-8")), encoding="utf-8")
