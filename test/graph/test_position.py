"""Fixes reach the map across ROS: from the plant, a bus, a NavSatFix topic and a serial line."""

import os
import signal
import time

import can
import pytest
import rclpy
from open_road import degrees, path, place_frame, rmc, route_along, truck_frames, write_route
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import NavSatFix

from ecocoast_ros.bags.reader import read_bag
from ecocoast_ros.can.link import Link
from ecocoast_ros.can.relay import PtyRelay
from ecocoast_ros.core.messages import Position, VehicleState
from ecocoast_ros.errors import InputError
from ecocoast_ros.nodes.conversion import ros_type, to_ros
from support import ecocoast, read_summary, read_trace

WAY = path((3000, 0), (3000, 45))
MPS = 25.0


def test_a_drive_on_simulated_fixes_matches_its_simulation_its_bag_and_its_replay(run, tmp_path):
    options = "--route", "hill", "--from-m", 300, "--to-m", 700, "--gnss", "simulated"
    process = run(*options)
    assert process.pid("recorder") and process.finish() == 0, process.output
    folders = [tmp_path / name for name in ("run", "simulated", "analysed", "replayed")]
    assert ecocoast("simulate", *options, "--out", folders[1]) == 0
    assert ecocoast("analyze", folders[0] / "bag", "--out", folders[2]) == 0
    assert ecocoast("replay", folders[0] / "bag", "--out", folders[3]) == 0
    assert len({(folder / "trace.csv").read_text() for folder in folders}) == 1
    (error_m,) = {read_summary(folder)["position_error_m"] for folder in folders}
    assert 0 < error_m < 3 and read_summary(folders[0])["eco_share"] > 0.6


def test_a_drive_on_a_bus_ends_at_the_roads_end_and_not_by_the_odometer(run, tmp_path):
    route, started = write_route(tmp_path / "route.csv", route_along(WAY)), None
    ids = [int(name, 16) for name in (*truck_frames(MPS), *place_frame(0, 0))]
    with PtyRelay() as relay, Link(relay.ends[1], ids) as truck:
        options = "--can", relay.ends[0], "--signals", "j1939", "--gnss", "bus", "--controller", "cruise"
        process = run(*options, "--route", route, "--from-m", 1900, "--to-m", 2150)
        while process.popen.poll() is None:
            # It stands at 2 km until the graph is up.
            if started is None and has_states(process.out):
                started = time.monotonic()
            driven_m = MPS * (time.monotonic() - started) if started else 0.0
            assert driven_m < 1000
            frames = truck_frames(MPS * bool(started)) | place_frame(*degrees(WAY.at(2000 + driven_m)))
            truck.send([can.Message(arbitration_id=int(name, 16), data=data) for name, data in frames.items()])
            time.sleep(0.05)
    assert process.finish() == 0, process.output
    assert read_summary(process.out)["completed"]
    assert read_trace(process.out)["distance_m"][[0, -1]] == pytest.approx([2000, 2150], abs=30)


def has_states(folder):
    try:
        return any(read_bag(folder / "bag", (VehicleState,)))
    except InputError:
        return False


@pytest.fixture
def vehicle(start):
    context = rclpy.Context()
    rclpy.init(context=context)
    node = rclpy.create_node("vehicle", context=context)
    executor = rclpy.executors.SingleThreadedExecutor(context=context)
    executor.add_node(node)
    yield node
    node.destroy_node()
    rclpy.shutdown(context=context)


def error_once_found(vehicle, send_fix):
    """Drives from 2 km, by the wall clock. `send_fix` is called twice a second, with the seconds driven."""
    positions = []
    vehicle.create_subscription(ros_type(Position), "map/position", positions.append, 10)
    states = vehicle.create_publisher(ros_type(VehicleState), "vehicle/state", 10)
    deadline = time.monotonic() + 120
    while not states.get_subscription_count() and time.monotonic() < deadline:
        time.sleep(0.05)
    started, step, fixed_s = time.monotonic(), 0, -1.0
    while sum(each.status == "found" for each in positions) < 5:
        assert time.monotonic() < deadline, positions[-1:]
        time_s = time.monotonic() - started
        states.publish(to_ros(VehicleState(step, time_s, time_s + 1, MPS * time_s, MPS), 0))
        if time_s - fixed_s >= 0.5:
            send_fix(fixed_s := time_s)
        vehicle.executor.spin_once(0.05)
        time.sleep(0.03)
        step += 1
    return positions[-1].distance_m - (2000 + MPS * positions[-1].time_s)


def map_node(node, tmp_path, gnss, **more):
    route = write_route(tmp_path / "route.csv", route_along(WAY))
    return node("map", {"route": route, "realtime": True, "wait_for": "none", "gnss": gnss, **more})


def test_the_map_takes_navsatfix_by_its_stamp(node, vehicle, tmp_path):
    process = map_node(node, tmp_path, "ros")
    fixes = vehicle.create_publisher(NavSatFix, "gnss/fix", qos_profile_sensor_data)

    def send(time_s):
        for age_s, status, off_m in ((2.1, -1, 900), (2.0, 0, 0)):
            latitude, longitude = degrees(WAY.at(2000 + off_m + MPS * (time_s - age_s)))
            fix = NavSatFix(latitude=float(latitude), longitude=float(longitude))
            fix.status.status = status
            fix.header.stamp.sec, fix.header.stamp.nanosec = divmod(time.time_ns() - round(age_s * 1e9), 10**9)
            fixes.publish(fix)

    assert abs(error_once_found(vehicle, send)) < 20  # the age is 50 m
    process.signal(signal.SIGINT)
    assert process.finish() == 0


def test_the_map_reads_a_serial_line_and_outlives_it(node, vehicle, tmp_path):
    ours, theirs = os.openpty()
    process = map_node(node, tmp_path, f"nmea:{os.ttyname(theirs)}", **{"position.fix_age_s": 0.0})

    def send(time_s):
        os.write(ours, b"\xb5\x62\xff" + rmc(40_000 + time_s, *degrees(WAY.at(2000 + MPS * time_s))).encode())

    assert abs(error_once_found(vehicle, send)) < 20
    os.close(ours)
    os.close(theirs)
    time.sleep(0.3)
    process.signal(signal.SIGINT)
    assert process.finish() == 0, process.output
