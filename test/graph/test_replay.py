"""A bag of the real graph, whose set speed an operator changed on the way."""

import signal
import sys

from ecocoast_ros.bags.reader import read_bag
from ecocoast_ros.core.messages import Preview, TcuCommand
from ecocoast_ros.routes import write_route
from support import ecocoast, read_summary, road


def test_a_steered_lockstep_drive_replays_with_the_same_commands(run, start, tmp_path):
    route = tmp_path / "waves.csv"
    write_route(road(*[(400, 0.02, 75), (400, -0.02, 75)] * 250), route)
    process = run("--route", route, "--horizon-m", 50)
    process.until(lambda state: state.step > 10)
    assert start([sys.executable, "-P", "-m", "ecocoast_ros", "set-speed", 63.7]).finish() == 0
    process.until(lambda state: state.speed_mps < 68 / 3.6)
    process.signal(signal.SIGINT)
    process.finish()
    assert {record.message.set_speed_mps for record in read_bag(process.out, [Preview])} == {0, 63.7 / 3.6}
    steps = {record.message.step for record in read_bag(process.out, [TcuCommand])}

    # With --route, the map runs anew too.
    assert ecocoast("replay", process.out, "--route", route, "--out", tmp_path / "again") == 0
    summary = read_summary(tmp_path / "again")
    assert summary["same_commands"] == summary["recorded_commands"] >= len(steps) - 2
