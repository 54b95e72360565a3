"""Our CDR against that of ROS's own generated code."""

import struct
from dataclasses import fields

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message
from rosgraph_msgs.msg import Clock

from ecocoast_ros.core.messages import OPTIONAL, TOPICS, CanFrames, EcuCommand, EcuStatus, from_ros
from ecocoast_ros.nodes import wire
from ecocoast_ros.nodes.conversion import ros_type, to_ros

TEXT = st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=9)
VALUES = {
    "boolean": st.booleans(),
    "int8": st.integers(-128, 127),
    "uint8": st.integers(0, 255),
    "uint32": st.integers(0, 2**32 - 1),
    "uint64": st.integers(0, 2**64 - 1),
    "double": st.floats(),
    "string": TEXT,
}


def values_of(written):
    if written in VALUES:
        return VALUES[written]
    item = written.removeprefix("sequence<").removesuffix(">")
    return st.lists(VALUES[item], max_size=5)


def plain(message):
    values = (getattr(message, item.name) for item in fields(message))
    return repr([(value.dtype, value.tolist()) if isinstance(value, np.ndarray) else value for value in values])


@pytest.mark.parametrize("kind", dict.fromkeys((*TOPICS, *OPTIONAL, CanFrames)))
@settings(max_examples=25)
@given(data=st.data(), frame=TEXT, stamp_ns=st.integers(0, 2**31 * 10**9 - 1))
def test_ros_reads_ours_and_we_read_its(kind, data, frame, stamp_ns):
    declared = ros_type(kind).get_fields_and_field_types()
    theirs = ros_type(kind)(**{name: data.draw(values_of(each)) for name, each in declared.items() if name != "header"})
    theirs.header.frame_id = frame
    message = from_ros(kind, theirs)
    assert wire._codec(kind), "it would take the slow way"
    assert plain(wire.decode(kind, serialize_message(theirs))) == plain(message)
    ours = wire.encode(message, stamp_ns)
    read = deserialize_message(ours, ros_type(kind))
    assert plain(from_ros(kind, read)) == plain(message)
    assert read.header.stamp.sec * 10**9 + read.header.stamp.nanosec == stamp_ns == wire.stamp_of(ours)


def test_a_message_that_is_cut_short_is_refused():
    data = wire.encode(EcuStatus(1, 2.0, 3.0, True, "engaged", limits=("torque", "min_off")), 0)
    for length in range(4, len(data)):
        with pytest.raises(ValueError, match="ends too early"):
            wire.decode(EcuStatus, data[:length])


def test_messages_of_one_length_may_be_laid_out_differently():
    first, second = (EcuStatus(1, 2.0, 3.0, True, "", limits=limits) for limits in (("abcdefg", "h"), ("a", "bcdefgh")))
    assert len(wire.encode(first, 0)) == len(wire.encode(second, 0))
    for status in (first, second, first):
        assert wire.decode(EcuStatus, wire.encode(status, 0)) == status


def test_what_is_unusual_goes_through_ros():
    command = EcuCommand(7, 1.5, True, False, 20.0, 30.0, 2)
    big_endian = b"\0\0\0\0" + struct.pack(">iII4xQd??6xddb3x", 1, 2, 1, 7, 1.5, True, False, 20.0, 30.0, 2)
    assert wire.decode(EcuCommand, big_endian) == command and wire.stamp_of(big_endian) == 10**9 + 2
    assert wire.decode(EcuCommand, wire.encode(EcuCommand(7.0, 1.5, 1, np.False_, 20, 30, 2.0), 0)) == command
    assert wire.decode(EcuCommand, serialize_message(to_ros(command, 0))) == command


def test_the_clock():
    clock = deserialize_message(wire.clock_bytes(3_000_000_004), Clock).clock
    assert (clock.sec, clock.nanosec) == (3, 4)
