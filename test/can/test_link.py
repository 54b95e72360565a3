import os
import select
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path
from types import SimpleNamespace
from unittest.mock import PropertyMock, patch

import can
import pytest
import serial

from ecocoast_ros.can.link import Link, check_spec
from ecocoast_ros.can.relay import PtyRelay
from ecocoast_ros.can.transport import parse_ids
from ecocoast_ros.errors import InputError

IDS = frozenset({0x210})
PATIENT = {"max_age_s": 1e9}


def frame(number=0, frame_id=0x210):
    return can.Message(arbitration_id=frame_id, is_extended_id=False, data=number.to_bytes(8))


def number_of(received):
    return int.from_bytes(received.data)


def serve_until(link, condition):
    deadline = time.monotonic() + 30
    while not condition():
        assert time.monotonic() < deadline
        link.recv(0.01)


@pytest.fixture
def virtual(request):
    with can.Bus(request.node.name, "virtual") as bus:
        yield f"virtual:{request.node.name}", bus


def test_ids_and_specs():
    assert parse_ids("0x210, 0X211 530") == {0x210, 0x211, 0x212}
    assert parse_ids("") == parse_ids(None) == frozenset()
    assert check_spec("slcan:/dev/serial/by-path/a:b") == ("slcan", "/dev/serial/by-path/a:b")
    for text in ("21F", "-1", "0x20000000", "0210", "1.5"):
        with pytest.raises(InputError, match="not a CAN ID"):
            parse_ids(text)
    for spec, cause in {"can0": "INTERFACE:CHANNEL", "slcan:": "INTERFACE", "socktcan:can0": "'socketcan'"}.items():
        with pytest.raises(InputError, match=cause):
            check_spec(spec)


@pytest.mark.parametrize("ids", [frozenset(), IDS])
def test_only_listed_ids_are_sent(virtual, ids):
    spec, bus = virtual
    with Link(spec, ids) as link:
        link.send([frame(frame_id=0x211), frame()])
    assert {each.arbitration_id for each in iter(lambda: bus.recv(0), None)} == ids
    assert (link.counters.sent, link.counters.withheld) == (len(ids), 2 - len(ids))


def test_full_buffer_is_a_problem_and_its_frames_are_never_sent(virtual):
    spec, bus = virtual
    with Link(spec, IDS) as link:
        with patch.object(type(bus), "send", side_effect=can.CanOperationError("Transmit buffer full")):
            link.send([frame(1)])
        link.send([frame(2)])
        serve_until(link, lambda: link.counters.reconnects)
        assert "buffer full" in link.problem
        link.send([frame(3)])
        assert (link.problem, link.counters.dropped) == ("", 2)
    assert [number_of(each) for each in iter(lambda: bus.recv(0), None)] == [3]


def test_frames_that_waited_for_a_frozen_reader_are_thrown_away(virtual):
    spec, bus = virtual
    with Link(spec, IDS, max_age_s=500) as link:
        assert link.recv(0) is None
        bus.send(frame(1))
        bus.send(frame(2))
        with patch("ecocoast_ros.can.link.time") as clock:
            clock.monotonic.return_value = time.monotonic() + 1000
            assert link.recv(0) is None
            assert link.recv(0) is None
            bus.send(frame(3))
            assert number_of(link.recv(0)) == 3
        assert (link.counters.stale, link.counters.received) == (2, 1)


def test_reader_that_keeps_pace_one_frame_at_a_time_loses_none(virtual):
    spec, bus = virtual
    with Link(spec, IDS) as link, patch("ecocoast_ros.can.link.time") as clock:
        for number in range(20):
            clock.monotonic.return_value = 1 + number / 10
            bus.send(frame(number))
            assert number_of(link.recv(0)) == number


def test_retries_back_off():
    attempts = []
    with patch("ecocoast_ros.can.link.time") as clock, patch("ecocoast_ros.can.link.open_adapter") as opener:
        clock.monotonic.return_value = 0.0
        opener.side_effect = lambda *_: attempts.append(clock.monotonic()) or 1 / 0
        link = Link("virtual:absent", IDS)
        for tick in range(1, 800):
            clock.monotonic.return_value = tick / 100
            link.recv(0)
    assert attempts == pytest.approx([0, 0.1, 0.3, 0.7, 1.5, 3.1, 5.1, 7.1], abs=0.06)


def test_relay_carries_frames_both_ways_while_other_threads_receive():
    with (
        PtyRelay() as relay,
        Link(relay.ends[0], IDS, **PATIENT) as left,
        Link(relay.ends[1], IDS, 500_000, **PATIENT) as right,
        ThreadPoolExecutor() as pool,
    ):
        heard = [pool.submit(lambda end: [number_of(end.recv(30)) for _ in range(100)], end) for end in (left, right)]
        for number in range(100):
            left.send([frame(number)])
            right.send([frame(1000 + number)])
        assert [each.result() for each in heard] == [list(range(1000, 1100)), list(range(100))]
        waiting = pool.submit(left.recv, 600)
        left.close()
        assert waiting.result(30) is None


def test_relay_never_blocks_on_an_end_that_is_not_read():
    with PtyRelay() as relay, serial.Serial(check_spec(relay.ends[0])[1], write_timeout=30) as port:
        assert port.write(b"x" * 1_000_000) == 1_000_000


def test_garbled_line_costs_only_its_frame():
    with (
        PtyRelay() as relay,
        serial.Serial(check_spec(relay.ends[0])[1]) as port,
        Link(relay.ends[1], IDS, **PATIENT) as link,
    ):
        port.write(b"t2\rtXYZ1\rz\rt210107\r")
        assert (number_of(link.recv(30)), link.problem) == (7, "")


def test_adapter_may_be_absent_lost_and_back(tmp_path):
    device = tmp_path / "adapter"
    with Link(f"slcan:{device}", IDS, **PATIENT) as link:
        assert "cannot open" in link.problem
        for number in (1, 2):
            link.send([frame(99)])
            with PtyRelay() as relay, Link(relay.ends[1], IDS, **PATIENT) as vehicle:
                device.symlink_to(check_spec(relay.ends[0])[1])
                serve_until(link, lambda: not link.problem)
                link.send([frame(number)])
                assert number_of(vehicle.recv(30)) == number
                device.unlink()
            serve_until(link, lambda: link.problem)
        assert (link.counters.reconnects, link.counters.dropped) == (2, 2)


@pytest.fixture
def stalled_port():
    """A serial port whose far end nobody reads."""
    with ExitStack() as stack:
        far, near = os.openpty()
        stack.callback(os.close, far)
        stack.callback(os.close, near)
        yield Path(os.ttyname(near))


def test_stalled_port_never_blocks_the_sender(stalled_port):
    with Link(f"slcan:{stalled_port}", IDS) as link:
        link.send([frame()] * 10_000)
        assert "transmit buffer full" in link.problem
        assert link.counters.dropped > 0


def test_bytes_stuck_in_the_port_are_discarded(stalled_port):
    with (
        Link(f"slcan:{stalled_port}", IDS) as link,
        patch.object(serial.Serial, "out_waiting", PropertyMock(return_value=22)),
        patch.object(serial.Serial, "reset_output_buffer") as discard,
    ):
        serve_until(link, lambda: discard.called)
        assert "does not drain" in link.problem


def test_reader_that_is_always_a_little_behind_loses_none():
    far, near = os.openpty()
    clock = SimpleNamespace(now_s=1.0)
    with ExitStack() as stack:
        stack.callback(os.close, far)
        stack.callback(os.close, near)
        for module in ("link", "adapters"):
            stack.enter_context(
                patch(f"ecocoast_ros.can.{module}.time", SimpleNamespace(monotonic=lambda: clock.now_s))
            )
        link = stack.enter_context(Link(f"slcan:{os.ttyname(near)}", IDS))
        for number in range(-2, 40):
            os.write(far, b"t2101%02X\r" % (number + 2))
            select.select([near], [], [], 30)
            clock.now_s += 0.02
            assert number < 0 or number_of(link.recv(0)) == number
        assert link.counters.stale == 0
