"""The bridge as a process, against a truck whose frames are made and checked by hand."""

import signal
import time
from contextlib import contextmanager

import can
import pytest
import rclpy
from j1939_truck import TC1, TSC1, XBR, Truck, asks_for_torque, bits, is_signed_rightly

from ecocoast_ros import msg
from ecocoast_ros.can.link import Link
from ecocoast_ros.can.relay import PtyRelay
from ecocoast_ros.files import share_folder
from support import ecocoast, read_summary

# Longer lives than the defaults, so that a busy machine causes no hand-back of its own.
PATIENT = {
    "gate.state_valid_s": 1.5,
    "gate.command_valid_s": 1.5,
    "gate.plan_valid_s": 2.0,
    "gate.preview_valid_s": 3.0,
}
TRUCK = {"bridge.signals": "j1939", "vehicle": "truck", "strategy": "eco_roll", "route": "hill", **PATIENT}
TRUCK |= {"controller": "cruise", "set_speed_kmh": 75}
IN_CONTROL = {**TRUCK, "bridge.transmit_ids": f"{TSC1:#x},{XBR:#x},{TC1:#x}"}


def options(parameters):
    return [f"--param={name}={value}" for name, value in parameters.items()]


@contextmanager
def ros_node(name):
    context = rclpy.Context()
    arguments = ["--ros-args", "--disable-external-lib-logs"]
    rclpy.init(args=arguments, context=context, signal_handler_options=rclpy.SignalHandlerOptions.NO)
    node, executor = rclpy.create_node(name, context=context), rclpy.executors.SingleThreadedExecutor(context=context)
    try:
        executor.add_node(node)
        yield node, executor
    finally:
        node.destroy_node()
        context.shutdown()


class Road:
    """Runs a truck in real time. Its engine confirms whoever asks it for torque."""

    def __init__(self, send, receive):
        self._send, self._receive, self._tick, self._began_s = send, receive, 0, time.monotonic()
        self.truck = Truck()

    def until(self, condition, presses=False):
        """The frames that came meanwhile."""
        heard, deadline_s = [], time.monotonic() + 120
        while not condition(heard):
            assert time.monotonic() < deadline_s, "the condition never held"
            self._tick += 1
            self.truck.switch = int(presses and self._tick % 60 < 30)
            self._send(self.truck.frames(self._tick))
            while (frame := self._receive(max(self._began_s + self._tick / 100 - time.monotonic(), 0))) is not None:
                heard.append(frame)
                if frame.arbitration_id == TSC1:
                    self.truck.controller = 0x2A if asks_for_torque(frame) else 0
        return heard

    def wait(self, seconds):
        until = self._tick + 100 * seconds
        return self.until(lambda _: self._tick >= until)


def pulled(count):
    return lambda heard: sum(map(asks_for_torque, heard)) >= count


def released(heard):
    return any(frame.arbitration_id == TSC1 and bits(frame, 0, 2) == 0 for frame in heard)


def test_the_emulated_truck_drives_and_its_bag_is_decoded_again(run, tmp_path):
    process = run("--can", "loopback", "--from-m", 100, "--to-m", 190, *options(TRUCK))
    assert process.finish() == 0, process.output
    live = read_summary(process.out)
    assert live["completed"] and live["handbacks"] == [] and live["eco_share"] > 0.4
    text = (share_folder() / "config" / "signals" / "j1939.yaml").read_text()
    (tmp_path / "mended.yaml").write_text(text.replace("LFE.FUEL_RATE,", "LFE.FUEL_RATE, scale: 2,"))
    again = {**TRUCK, "bridge.signals": tmp_path / "mended.yaml", "out": tmp_path / "again"}
    assert ecocoast("can", "replay", process.out, *options(again)) == 0
    replayed = read_summary(tmp_path / "again")
    assert replayed["fuel_g"] / replayed["distance_m"] == pytest.approx(
        2 * live["fuel_g"] / live["distance_m"], rel=0.1
    )


def test_a_truck_is_controlled_and_released_for_a_pedal_a_stranger_and_the_end(run):
    everything = frozenset(frame.arbitration_id for frame in Truck().frames(0))
    with PtyRelay() as relay, Link(relay.ends[1], everything, max_age_s=1e9) as link, ros_node("player") as (player, _):
        road = Road(link.send, link.recv)
        process = run("--can", relay.ends[0], *options(IN_CONTROL))
        requests = road.until(pulled(50), presses=True)
        assert all(is_signed_rightly(frame) for frame in requests if frame.arbitration_id != TC1)
        assert {frame.arbitration_id for frame in requests} == {TSC1, XBR, TC1}

        road.truck.brake = 1
        road.until(released)
        road.truck.brake = 0
        assert not any(map(asks_for_torque, road.wait(0.5)))
        road.until(pulled(50), presses=True)

        publisher = player.create_publisher(msg.EcuCommand, "/ecu/command", 10)
        road.until(released)
        road.wait(0.5)
        for step in range(0, 600, 24):
            publisher.publish(msg.EcuCommand(step=step, valid_until_s=300.0, engaged=True, engine_torque_nm=2000.0))
            assert not any(map(asks_for_torque, road.wait(0.02)))
        player.destroy_publisher(publisher)
        road.until(pulled(50), presses=True)

        process.signal(signal.SIGINT)
        road.until(released)
    process.finish()
    reasons = [handback["reason"] for handback in read_summary(process.out)["handbacks"]]
    assert reasons[:2] == ["brake_pedal", "second_publisher"] and "publishers: /ecu, /player" in process.output


def test_frames_come_and_go_as_ros_messages_and_old_ones_do_not_count(run):
    can_msgs = pytest.importorskip("can_msgs.msg", reason="needs can_msgs, which comes with ros2_socketcan")
    process = run("--can", "ros", *options(IN_CONTROL))
    with ros_node("socketcan") as (node, executor):
        publisher, inbox, age_s = node.create_publisher(can_msgs.Frame, "from_can_bus", 500), [], [0]
        node.create_subscription(can_msgs.Frame, "to_can_bus", inbox.append, 500)

        def send(frames):
            for frame in frames:
                message = can_msgs.Frame(id=frame.arbitration_id, is_extended=True, dlc=8, data=list(frame.data))
                message.header.stamp = node.get_clock().now().to_msg()
                message.header.stamp.sec -= age_s[0]
                publisher.publish(message)

        def receive(timeout_s):
            executor.spin_once(timeout_s)
            if not inbox:
                return None
            frame = can.Message(arbitration_id=inbox[0].id, data=bytes(inbox.pop(0).data))
            send([frame])  # ros2_socketcan's receiver hears its sender
            return frame

        road = Road(send, receive)
        road.until(pulled(200), presses=True)
        age_s[0] = 5
        road.until(released)
        road.wait(4)
    process.signal(signal.SIGINT)
    process.finish()
    assert read_summary(process.out)["handbacks"][0]["reason"] in ("state_stale", "command_stale")
    assert "s ago; check the sender's clock" in process.output and "another node" not in process.output
