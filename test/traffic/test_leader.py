"""What a leader's messages tell, and the braking that keeps clear of it."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from ecocoast_ros.core.following import Leader, LeadWatch
from ecocoast_ros.core.messages import LeadVehicle


@given(st.floats(3, 150), st.floats(0, 35), st.floats(0, 6), st.floats(0, 35))
def test_the_needed_braking_is_the_least_that_keeps_clear(gap_m, lead_mps, braking_mps2, own_mps):
    def way_m(speed, braking):
        moving_s = np.minimum(times_s, speed / max(braking, 1e-9))
        return speed * moving_s - braking * moving_s**2 / 2

    times_s = np.geomspace(1e-3, 1e4, 4000)
    needed = Leader(gap_m, lead_mps, braking_mps2, own_mps).needed_braking_mps2(2.0)
    ahead_m = gap_m + way_m(lead_mps, braking_mps2)
    assert (ahead_m - way_m(own_mps, needed)).min() > 1.99
    assert needed < 0.05 or (ahead_m - way_m(own_mps, 0.95 * needed)).min() < 2


def test_neither_a_cut_in_nor_rounding_looks_like_braking():
    watch = LeadWatch()
    for step, (gap_m, speed_mps) in enumerate([(50, 25.0), (50, 25.0), (50, 24.72), (30, 24.0), (30, 24.0)]):
        watch.hear(LeadVehicle(step, step / 10, 9.0, True, gap_m, speed_mps, speed_doubt_mps=0.3))
        assert watch.leader(step / 10, 25.0).braking_mps2 == 0
    watch.hear(LeadVehicle(5, 0.5, 9.0, True, 30, 23.2, speed_doubt_mps=0.3))
    assert watch.leader(0.5, 25.0).braking_mps2 == pytest.approx(5.0)
