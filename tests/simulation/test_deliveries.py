import pytest
from systems import crew, once, part, states


@pytest.mark.parametrize("supply", [{"store": "shelf"}, {"spare_delay": 20}])
def test_a_job_whose_spare_arrives_joins_the_back_of_the_queue(supply):
    # The team works on b from 15 to 45. c fails at 20, and the spare for a comes at 31.
    a = part("a", failure=10, diagnosis=1, repair=2, cm_spare_probability=1, **supply)
    parts = [a, part("b", failure=15, repair=30), part("c", failure=20, repair=4)]
    result = once(
        parts, groups=[crew()], stores=[{"name": "shelf", "lead_time": 20}] * ("store" in supply), hours=55
    )
    assert states(result, "c") == "20 failed, 45 cm, 49 working"
    assert states(result, "a") == "10 diagnosis, 11 idle, 49 cm, 51 working"
