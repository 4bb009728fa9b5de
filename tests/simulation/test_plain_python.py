"""The event loop against a second reading of the model, written without it."""

import random

import numpy as np
import pytest
from plain_python import STRATEGIES, history
from systems import assert_near, run

import mso_pandapower as mso

HISTORIES = 150
CASES = [(name, 12) for name in STRATEGIES] + [(name, 1) for name in ("1-4", "1-5", "2-5", "3-4", "3-5")]


@pytest.mark.slow
@pytest.mark.parametrize(("strategy", "teams"), [*CASES, ("2-4", 2)])
def test_the_hydro_plant_agrees(strategy, teams):
    rng = random.Random(1)
    plain = np.array([history(strategy, teams, rng) for _ in range(HISTORIES)])
    result = run(
        mso.networks.hydro(),
        1000,
        flow="transport",
        strategy=strategy,
        teams=0 if strategy == "none" else teams,
    )
    ours = (result.supplied, result.cm_jobs, result.pm_jobs, result.loss.total)
    for estimate, values in zip(ours, plain.T, strict=True):
        stderr = np.hypot(estimate.stderr, values.std(ddof=1) / HISTORIES**0.5)
        assert_near((estimate.mean, stderr), values.mean())
