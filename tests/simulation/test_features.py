"""The event loop gives the same histories, to the bit, whatever it is compiled without."""

import pytest
from asset_systems import pair_and_spur
from distribution_systems import stormy_feeder
from step_systems import net_with_batteries
from studies import pumps

from mso_pandapower.analysis.ledger import Ledger
from mso_pandapower.api.sources import study_of
from mso_pandapower.compiling.entry_points import EntryPoint
from mso_pandapower.model.plans import make_plan
from mso_pandapower.simulation.blocks import Task
from mso_pandapower.simulation.kernel.features import FEATURES, STEPS
from mso_pandapower.simulation.simulator import Simulator

pytestmark = [pytest.mark.slow, pytest.mark.early, pytest.mark.filterwarnings("ignore:The intact system")]


def without_damage():
    net = stormy_feeder()
    del net["mso_sector"]
    net.load = net.load.drop(columns="sector")
    return net


@pytest.mark.parametrize(
    ("source", "details", "needs"),
    [
        (lambda: "hydro", False, set()),
        (pumps, True, {"details"}),
        (without_damage, False, {"hazards"}),
        (pair_and_spur, False, {"rules"}),
        (lambda: net_with_batteries(21)[0], False, {"steps"}),
    ],
)
def test_only_what_a_study_uses_is_compiled(monkeypatch, source, details, needs):
    study = study_of(source())
    task, asked = Task(make_plan(study), 0, 200, details), []

    def histories(*more):
        def exactly(entry, features=()):
            if not entry.features:
                return using(entry)
            asked.append({each.name for each in features})
            alone = EntryPoint(entry.function, entry.features)
            monkeypatch.setattr(alone, "_variants", lambda wanted: [wanted])
            return using(alone, {*features, *more})

        monkeypatch.setattr(EntryPoint, "using", exactly)
        block = Simulator(study, Ledger(study).pools, 3).run(task)
        return block.quantities.tobytes(), block.tally.mean.tobytes(), block.quantities[:, 0].any()

    using = EntryPoint.using
    lean = histories()
    assert asked[0] == needs
    assert lean[-1] and lean == histories(*(each for each in FEATURES if each is not STEPS))
