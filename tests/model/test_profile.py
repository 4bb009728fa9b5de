import numpy as np
import pytest

from mso_pandapower.common.errors import InputError
from mso_pandapower.model.demand import Profile


def test_a_profile_repeats_and_levels_average():
    assert Profile.of([1, 2], step_hours=3).peak_hours_until(np.array([1, 4, 13])) == pytest.approx(
        [0.5, 2.5, 9.5]
    )
    levels = Profile.of([1, 2, 9], probability=[0.75, 0.25, 0])
    assert (levels.peak, levels.peak_hours_until(np.array(8.0))) == (2, 5)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"scale": []}, "empty"),
        ({"scale": [1, -1]}, "row 2, scale"),
        ({"scale": [1, np.nan]}, "row 2, scale"),
        ({"scale": [0, 0]}, "no demand"),
        ({"scale": [1], "step_hours": 0}, "step_hours"),
        ({"scale": [1, 2], "probability": [0.5, 0.4]}, "add up to 0.9"),
    ],
)
def test_bad_profiles(keys, words):
    with pytest.raises(InputError, match=words):
        Profile.of(**keys)
