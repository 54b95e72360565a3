"""A live bus: its health, CAN FD, frames that come as ROS messages, and the raw frames for the bag."""

import os
import select
import tty
from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import can
import pytest
from j1939_truck import Truck

from ecocoast_ros.can.bridge import Bridge
from ecocoast_ros.can.link import Link
from ecocoast_ros.can.raw_frames import FrameBatch, frames_in
from ecocoast_ros.can.stamps import StampedFrames
from ecocoast_ros.can.transport import Counters
from ecocoast_ros.settings import Settings
from ecocoast_ros.wiring import load_road
from support import ecocoast

SHADOW = Settings().changed({"bridge.signals": "j1939", "route": "hill"})
PROTOCOL, NO_ACKNOWLEDGEMENT, BUS_OFF, RESTARTED = 0x88, 0x20, 0x40, 0x100


def error(classes):
    return can.Message(arbitration_id=classes, is_extended_id=False, is_error_frame=True, data=bytes(8))


@pytest.mark.parametrize(
    ("frames", "words", "is_error"),
    [
        ([], "no frame at all has arrived; check the bit rate", False),
        ([error(PROTOCOL)] * 10, "the bit rate is probably wrong", True),
        ([*[error(PROTOCOL)] * 10, *Truck().frames(0)], "there are error frames", False),
        ([*Truck().frames(0), error(BUS_OFF)], "bus-off", True),
        ([*Truck().frames(0), error(BUS_OFF), error(RESTARTED)], "there are error frames", False),
        ([*Truck().frames(0), *[error(NO_ACKNOWLEDGEMENT)] * 20], "no node acknowledges", True),
    ],
)
def test_each_trouble_of_a_bus_has_its_own_words(frames, words, is_error):
    bridge = Bridge(SHADOW, load_road(SHADOW))
    for each in frames:
        bridge.hear(each, 0.0)
    assert words in bridge.trouble(0.1).text and bridge.trouble(0.1).is_error == is_error
    for each in Truck().frames(0):
        bridge.hear(each, 2.5)
    assert bridge.trouble(2.5) is None


def test_can_fd_crosses_slcan_with_both_bit_rates():
    far, near = os.openpty()
    tty.setraw(near)
    wide = can.Message(arbitration_id=0x1A0, is_extended_id=False, is_fd=True, bitrate_switch=True, data=range(32))
    line, heard = b"b1A0D" + bytes(range(32)).hex().upper().encode() + b"\r", b""
    try:
        with Link(f"slcan:{os.ttyname(near)}", frozenset({0x1A0}), 500_000, 1e9, data_bitrate=2_000_000) as link:
            link.send([wide])
            while not heard.endswith(line) and select.select([far], [], [], 30)[0]:
                heard += os.read(far, 4096)
            assert heard.endswith(b"S6\rY2\rO\r" + line)
            os.write(far, line)
            assert link.recv(30).equals(wide, timestamp_delta=None)
    finally:
        os.close(far)
        os.close(near)


def test_a_map_with_can_fd_opens_the_adapter_for_it(monkeypatch):
    opened = []
    monkeypatch.setattr(can, "Bus", lambda *_, **options: opened.append(options) or can.interface.Bus("fd", "virtual"))
    Link("socketcan:unopened", frozenset(), fd=True).close()
    assert opened == [{"fd": True}]


def test_check_listens_to_a_bus_and_sends_nothing(capsys):
    options = "--can", "virtual:checked", "--signals", "j1939", "--seconds", 0.5
    with can.Bus("checked", "virtual") as bus, ThreadPoolExecutor() as pool:
        checking = pool.submit(ecocoast, "can", "check", *options)
        while not checking.done():
            for each in Truck().frames(0):
                bus.send(each)
            assert bus.recv(0.02) is None
    assert checking.result() == 0 and "72 km/h" in capsys.readouterr().out


def message(stamp_s):
    """With the fields of can_msgs/Frame."""
    stamp = SimpleNamespace(sec=int(stamp_s), nanosec=round(stamp_s % 1 * 1e9))
    flags = {"is_extended": True, "is_rtr": False, "is_error": False}
    return SimpleNamespace(header=SimpleNamespace(stamp=stamp), id=0x18FEF100, dlc=2, data=[1, 2, *bytes(6)], **flags)


def test_a_frame_from_a_topic_is_as_old_as_its_stamp():
    stamped = StampedFrames(counters := Counters())
    frame, heard_s = stamped.take(message(499.9), ros_now_s=500.0, now_s=7.0)
    assert (frame.arbitration_id, frame.data, heard_s) == (0x18FEF100, b"\1\2", pytest.approx(6.9))
    assert stamped.take(message(0), 500.0, 7.0)[1] == 7.0 and not stamped.problem(7.0)
    assert stamped.take(message(499.7), 500.0, 7.1) is None and not stamped.problem(7.1)
    assert stamped.take(message(499.0), 501.0, 8.0) is None and "stamped 2.00 s ago" in stamped.problem(8.0)
    assert stamped.take(message(600.0), 501.0, 8.0) is None and "99.00 s ahead" in stamped.problem(8.0)
    assert (counters.received, counters.stale) == (2, 3)


def test_raw_frames_come_back_as_they_were():
    wide = can.Message(arbitration_id=5, is_extended_id=False, is_fd=True, bitrate_switch=True, data=range(64))
    frames, batch = [Truck().ccvs(), error(BUS_OFF), can.Message(is_remote_frame=True), wide], FrameBatch()
    for number, each in enumerate(frames):
        each.timestamp, each.channel, each.is_rx = number / 8, "bus", each is not wide
        batch.add(each, each.timestamp, sent=each is wide)
    assert all(a.equals(b) for a, b in zip(frames_in(batch.take()), frames, strict=True)) and batch.take() is None
