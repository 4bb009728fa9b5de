"""Random sequences of pandapower's toolbox calls and ours. A mark on each element is the truth."""

import copy
import itertools
import random
import warnings
from contextlib import suppress
from functools import cache

import pandapower as pp
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pandapower import toolbox

from mso_pandapower.api import create as mso
from mso_pandapower.common.errors import InputError, collecting_warnings
from mso_pandapower.io.mso_tables.reader import study_from_net

TABLES = ("bus", "line", "gen", "sgen", "impedance", "switch")


@cache
def _ring():
    net = pp.create_empty_network(add_stdtypes=False)
    pp.create_buses(net, 5, 20)
    pp.create_ext_grid(net, 0)
    pp.create_gens(net, [1, 3], 1.0)
    pp.create_loads(net, [0, 2, 4], 1.0)
    pp.create_lines_from_parameters(net, range(5), [1, 2, 3, 4, 0], 1, 0.1, 0.3, 0, 1)
    pp.create_switches(net, [1, 3], [1, 3], "l", closed=False)
    return net


class Owner:
    """Changes a net, and knows by a number in its data which element each component, tie and rule is for."""

    def __init__(self, rng, numbers):
        self.rng, self.numbers, self.net = rng, numbers, copy.deepcopy(_ring())
        self.components, self.ties, self.rules = {}, {}, {}
        # After a copy nothing may tell the original, so things may be left out although it is still there.
        self.has_copies = False
        self.mark()

    def mark(self):
        for name in TABLES:
            table = self.net[name] = self.net[name].copy()
            marks = table.get("mark", [0] * len(table))
            table["mark"] = [float(mark if mark > 0 else next(self.numbers)) for mark in marks]

    def pick(self, *tables):
        places = [(name, int(row)) for name in tables for row in self.net[name].index]
        return self.rng.choice(places) if places else (None, None)

    def component(self):
        element, index = self.pick("line", "line", "gen", "bus")
        number, name = next(self.numbers), self.rng.choice([None, None, None, "A", "B", "line 1"])
        mode = {"name": "half", "level": 0.5, "failure": 1e5, "repair": number}
        repair = self.rng.choice([number, f"Exp({number})"])
        with suppress(InputError):  # The name is taken.
            keys = {"failure": 1e5, "repair": repair, "modes": [mode], "pm_interval": 1e4, "pm_duration": 1}
            mso.create_component(self.net, element, index, name=name, **keys)
            self.components[number] = self.net[element].mark[index]

    def tie(self):
        _, index = self.pick("switch")
        if index is not None:
            with suppress(InputError):
                mso.create_tie(self.net, index, switching_time=(number := next(self.numbers)))
                self.ties[number] = self.net.switch.mark[index]

    def rule(self):
        study, _ = self.read()
        if study:
            one = self.rng.choice(study.components)
            self._rule(one.name, self.net[one.element].mark[one.index])

    def rule_first(self):
        study, _ = self.read()
        _, index = self.pick("line")
        name, components = f"line {index}", study.components if study else ()
        if index in (None, 1) or any(
            name == c.name or (c.element, c.index) == ("line", index) for c in components
        ):
            return
        mark, number = self.net.line.mark[index], next(self.numbers)
        if (self.net.line.mark == mark).sum() > 1 or self.has_copies:
            return
        self._rule(name, mark)
        self.rng.choice([self.reindex, self.continuous, self.json])()
        index = int(self.net.line.index[self.net.line.mark == mark][0])
        try:
            mso.create_component(
                self.net, "line", index, failure=1e5, repair=number, pm_interval=9, pm_duration=1
            )
        except InputError:  # A given name is in the way, so the rule has nothing to wait for.
            self.net.mso_strategy = self.net.mso_strategy.iloc[:-1]
            self.rules.popitem()
        else:
            self.components[number] = mark

    def _rule(self, name, mark):
        number = next(self.numbers)
        mso.create_strategy(
            self.net, f"s{number}", rules=[{"components": name, "pm_interval_factor": number}]
        )
        self.rules[number] = mark

    def choice(self):
        study, _ = self.read()
        if study:
            one, number = self.rng.choice(study.components), next(self.numbers)
            mso.set_search(self.net, pm=[{"components": [one.name], "factors": [number]}])
            self.rules = {n: mark for n, mark in self.rules.items() if n > 0}
            self.rules[-number] = self.net[one.element].mark[one.index]

    def reindex(self):
        for name in ("bus", "line", "gen", "switch"):
            count = len(self.net[name])
            toolbox.reindex_elements(self.net, name, self.rng.sample(range(count + 2), count))

    def continuous(self):
        toolbox.create_continuous_elements_index(self.net)

    def merge(self, other=None):
        if other is None:
            other = Owner(self.rng, self.numbers)
            for step in self.rng.choices(["component", "component", "rule", "choice", "tie", "redraw"], k=5):
                other.do(step)
        nets = self.rng.sample([self.net, other.net], 2)
        self.net = toolbox.merge_nets(*nets, validate=False, net2_reindex_log_level=None)
        for kept in ("components", "ties", "rules"):
            getattr(self, kept).update(getattr(other, kept))

    def merge_with_copy(self):
        other = copy.copy(self)
        other.net, self.has_copies = copy.deepcopy(self.net), True
        other.do(self.rng.choice(["reindex", "subnet", "redraw", "component"]))
        self.merge(other)

    def subnet(self):
        buses = self.rng.sample(list(self.net.bus.index), max(len(self.net.bus) - 1, 1))
        self.net = toolbox.select_subnet(self.net, buses, keep_everything_else=True)

    def replace(self):
        element, index = self.pick("gen", "sgen")
        if element:
            replace = toolbox.replace_gen_by_sgen if element == "gen" else toolbox.replace_sgen_by_gen
            kept = ["mso_id"] if element == "gen" and self.rng.random() < 0.5 else None
            replace(self.net, [index], add_cols_to_keep=kept)

    def replace_branch(self):
        toolbox.create_continuous_elements_index(self.net)  # pandapower looks a line up by position.
        element, index = self.pick("line", "impedance")
        if element == "line":
            toolbox.replace_line_by_impedance(self.net, [index])
        elif element:
            toolbox.replace_impedance_by_line(self.net, [index], max_i_ka=1)

    def drop_bus(self):
        if len(self.net.bus) > 2:
            toolbox.drop_buses(self.net, [self.pick("bus")[1]])

    def merge_with_bare(self):
        self.merge(Owner(self.rng, self.numbers))

    def fuse(self):
        if len(self.net.bus) > 2:
            toolbox.fuse_buses(self.net, *self.rng.sample(list(self.net.bus.index), 2))

    def redraw(self):
        _, index = self.pick("line")
        if index is not None:
            ends = self.net.line.loc[index, ["from_bus", "to_bus"]]
            toolbox.drop_lines(self.net, [index])
            pp.create_line_from_parameters(self.net, *ends, 1, 0.1, 0.3, 0, 1, index=index)

    def copy_row(self):
        _, index = self.pick("line")
        if index is not None:
            new = self.net.line.index.max() + 1
            self.net.line = self.net.line.loc[[*self.net.line.index, index]].set_axis(
                [*self.net.line.index, new]
            )
            self.has_copies = True

    def json(self):
        self.net = pp.from_json_string(pp.to_json(self.net))

    def do(self, step):
        getattr(self, step)()
        self.mark()

    def read(self):
        with collecting_warnings() as notes:
            try:
                return study_from_net(self.net), " ".join(notes)
            except InputError as error:
                assert "no component" in str(error) or "lost its column" in str(error)
                return None, ""

    def check(self):
        study, notes = self.read()
        present = {mark for name in TABLES for mark in self.net[name].mark}
        if not study:
            assert self.has_copies or not present & set(self.components.values())
            return
        marks = [study.network[each.element].mark[each.index] for each in study.components]
        found = {
            "components": [
                (each.repair.mean, mark) for each, mark in zip(study.components, marks, strict=True)
            ],
            "ties": [(tie.switching_time.mean, study.network.switch.mark[tie.index]) for tie in study.ties],
            "rules": [
                (r.pm_interval_factor, marks[c])
                for s in study.strategies
                for r in s.rules
                for c in study.targeted(r)
            ]
            + [(-choice.factors[0], marks[c]) for choice in study.search.pm for c in study.targeted(choice)],
        }
        assert all(mode.repair.mean == each.repair.mean for each in study.components for mode in each.modes)
        for kind, pairs in found.items():
            truth = getattr(self, kind)
            assert set(pairs) <= set(truth.items())
            missing = {mark for _, mark in set(truth.items()) - set(pairs)}
            assert not missing or "Left out" in notes
            assert self.has_copies or not missing & present


STEPS = ["component", "tie", "rule", "rule_first", "choice", "reindex", "continuous", "subnet", "json"]
STEPS += ["merge", "merge_with_copy", "merge_with_bare", "replace", "replace_branch"]
STEPS += ["fuse", "drop_bus", "redraw", "copy_row"]


@pytest.mark.slow
@settings(max_examples=12, deadline=None, derandomize=True, database=None)
@given(st.lists(st.sampled_from(STEPS), min_size=5, max_size=8), st.integers(0, 10**6))
def test_nothing_moves_and_nothing_is_lost_without_a_word(steps, seed):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # pandapower's own.
        owner = Owner(random.Random(seed), itertools.count(1))
        for step in ["component", "component", "component", "rule", *steps]:
            owner.do(step)
            owner.check()
