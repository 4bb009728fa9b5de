"""Small studies for the tests of the report, each run once."""

from functools import cache
from html.parser import HTMLParser

import pandapower as pp

import mso_pandapower as mso
from mso_pandapower.io.nets.reader import empty_net
from mso_pandapower.report.page import render

NAMES = {
    "title": "</title><script>console.error(1)</script>",
    "component": '<img src="x.png">',
    "formula": r"$\oops{$ & $x$",
    "long": "a very long name " * 30 + "end",
    "strategy": "_hidden $1$",
    "other strategy": "变电站 محطة उप",
    "group": "</svg><b>",
    "store": "]]><!--",
    "load": "Нагрузка\x1b[31m",
}


def feeder(buses=3):
    """A radial line of buses, with 1 MW and then 2 MW at the first two beyond the infeed."""
    net = empty_net()
    pp.create_buses(net, buses, 20.0)
    pp.create_ext_grid(net, 0)
    pp.create_lines_from_parameters(net, range(buses - 1), range(1, buses), 1.0, 0.1, 0.1, 0.0, 1.0)
    pp.create_loads(net, [1, 2], [1.0, 2.0], name=["near", "far"])
    return net


@cache
def hydro():
    return mso.optimize("hydro-graph", samples=200, seed=1, workers=1)


@cache
def awkwardly_named():
    """With a store, a calendar and a choice of PM."""
    net = feeder(4)
    net.load.loc[1, "name"] = NAMES["load"]
    mso.set_options(net, name=NAMES["title"], currency="$", lost_energy_per_mwh=100, hours=2000)
    mso.create_group(net, NAMES["group"], 1, wage_per_hour=2, max_teams=2, working_hours="Mon-Fri 8-16")
    mso.create_store(net, NAMES["store"], lead_time=100, max_stock=2, holding_cost_per_hour=0.5)
    for line, name in enumerate(("component", "formula", "long")):
        mso.create_component(
            net,
            "line",
            line,
            name=NAMES[name],
            group=[NAMES["group"]],
            failure="Wb(700, 2)",
            diagnosis=2,
            repair="Exp(10)",
            cm_spare_probability=0.5,
            store=NAMES["store"],
            pm_interval=300,
            pm_duration=4,
            source=NAMES["component"],
        )
    mso.create_strategy(net, NAMES["strategy"])
    mso.create_strategy(net, NAMES["other strategy"], pm_when="nominal")
    mso.set_search(net, pm=[{"kinds": ["line"]}])
    return mso.optimize(net, samples=64, workers=1)


@cache
def page_of(case):
    return render(case())


class Page(HTMLParser):
    """What a browser would make of a page: its tags, its links and its text."""

    def __init__(self, html):
        super().__init__()
        self.tags, self.attributes, self.texts, self.sections = set(), [], [], []
        self.feed(html)
        self.text = " ".join(self.texts).replace("\N{NO-BREAK SPACE}", " ")

    def handle_starttag(self, tag, attributes):
        self.tags.add(tag)
        self.attributes += attributes
        if tag == "section":
            self.sections.append(dict(attributes)["id"])

    def handle_data(self, data):
        self.texts.append(data)
