"""The kernel's importance sampling, with a target that is given to it."""

import numpy as np
import pytest
from systems import assert_near, chain, part

from mso_pandapower.analysis.ledger import LOLE, Ledger
from mso_pandapower.flow.compiling import records
from mso_pandapower.model.plans import make_plan
from mso_pandapower.simulation.blocks import Task
from mso_pandapower.simulation.kernel import layout as k
from mso_pandapower.simulation.simulator import Simulator


@pytest.mark.parametrize("life", ["Exp(438000)", "G(3, 146000)", "U(0, 876000)"])
def test_a_boosted_pair_has_its_exact_unavailability(life):
    pair = [part(name, failure=life, repair="Exp(768)", ages_in_shutdown=True) for name in "ab"]
    study, down = chain(pair, start="steady"), 768 / 438_768
    simulator = Simulator(study, Ledger(study).pools, 1)
    engine, batch = simulator._prepare(Task(make_plan(study), 0, 40_000))
    units = np.flatnonzero(batch.new_units["role"] == k.COMPONENT)
    batch.new_units["first_member"][units] = 0, 1
    boosts = {"first_boost": 25, "scale": down, "start_below": 1 - down, "start_chance": down}
    links = {"unit": units, "mode": (0, 1), "next_of_unit": k.NONE, "purpose": k.NONE}
    engine = engine._replace(
        targets=records(k.TARGET, 1, share=0.5, reached=0.5, last_member=2, depth=2, store=k.NONE),
        members=records(k.MEMBER, 2, counts=k.FORCED_OUTAGE, **boosts, **links),
    )
    list(simulator._drive(engine, batch))
    weighted = batch.weights * batch.quantities[:, LOLE]
    assert_near((batch.weights.mean(), batch.weights.std() / 200), 1)
    assert_near((weighted.mean(), weighted.std() / 200), 8760 * down**2)
    # Plain sampling meets so many double outages, each of Exp(384) hours.
    plain_variance = 8760 * down**2 / 384 * 2 * 384**2
    assert weighted.var() < plain_variance / 50
