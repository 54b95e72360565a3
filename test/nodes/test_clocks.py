from ecocoast_ros.nodes.bag_clock import BagClock
from ecocoast_ros.nodes.drive_clock import DriveClock


def test_time_outs_follow_a_simulator_without_a_jump():
    now = {"wall": 100.0, "simulated": None}
    clock, passed = DriveClock(lambda: now["simulated"], lambda: now["wall"]), []
    # No /clock yet, the first one, fast, a pause, a reset, slow, and use_sim_time switched off.
    for simulated_s in (None, 5000.0, 5010.0, 5010.0, 1.0, 1.5, None, None):
        before_s = clock.now_s()
        now |= {"wall": now["wall"] + 1, "simulated": simulated_s}
        passed.append(clock.now_s() - before_s)
    assert passed == [1, 1, 10, 0, 0, 0.5, 1, 1]


def test_a_lockstep_message_has_the_time_of_its_state():
    clock, wall_ns = BagClock(), 1_800_000_000 * 10**9
    for step, time_s in enumerate((0.0, 0.25, 0.5, float("nan"))):
        clock.follow(step, time_s)
    assert [clock.time_of(stamp_ns, 1) for stamp_ns in (0, wall_ns)] == [250_000_000] * 2
    assert [clock.time_of(stamp_ns, 4) for stamp_ns in (10**9, 0, wall_ns)] == [10**9, 500_000_000, 500_000_000]
    assert [clock.is_repeat(*each) for each in (("a", 1, 5), ("b", 1, 5), ("a", 1, 5), ("a", 2, 5))] == [0, 0, 1, 0]
