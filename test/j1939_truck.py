"""A truck's frames and our requests, packed and checked by hand, apart from the product's DBC and checksums."""

from dataclasses import dataclass

import can

TSC1, XBR, TC1, CLAIM = 0x0C00002A, 0x0C040B2A, 0x0C01032A, 0x18EEFF2A
CCVS, EEC1, EEC2, EEC3, EC1, ETC2, LFE, VDHR, VP, ACC1 = (
    *(65265, 61444, 61443, 65247, 65251),
    *(61445, 65266, 65217, 65267, 65135),
)
RPM_PER_KMH = 14.233  # of the shipped truck in top gear


def frame(pgn, *fields, source=0, priority=6):
    """Of (first bit, bits, raw value). Unused bits are 1."""
    whole = 2**64 - 1
    for start, length, raw in fields:
        whole = whole & ~(2**length - 1 << start) | round(raw) << start
    return can.Message(arbitration_id=priority << 26 | pgn << 8 | source, data=whole.to_bytes(8, "little"))


def engine_configuration(reference_nm, source=0, size=39):
    data = (b"\xff" * 19 + reference_nm.to_bytes(2, "little")).ljust(size, b"\xff")
    parts = [data[start : start + 7].ljust(7, b"\xff") for start in range(0, size, 7)]
    return [
        can.Message(arbitration_id=0x1CECFF00 | source, data=[32, size, 0, len(parts), 255, 0xE3, 0xFE, 0]),
        *(can.Message(arbitration_id=0x1CEBFF00 | source, data=[n, *part]) for n, part in enumerate(parts, 1)),
    ]


@dataclass
class Truck:
    """Its values are raw where they may be an error or not available."""

    kmh: float = 72.0
    brake: int = 0
    clutch: int = 3
    cruise: int = 0
    switch: int = 0
    accelerator: int = 0
    percent: int = 30
    friction: int = 125 + 6
    controller: int = 0xFF
    rpm: float | None = None
    gear: int | None = None
    reference_nm: int | None = 2500

    def ccvs(self, **options):
        switches = (24, 2, self.cruise), (28, 2, self.brake), (30, 2, self.clutch), (32, 2, self.switch)
        return frame(CCVS, (8, 16, self.kmh * 256), *switches, **options)

    def frames(self, tick):
        """Those of a tick of 10 ms."""
        rpm = RPM_PER_KMH * self.kmh if self.rpm is None else self.rpm
        due = engine_configuration(self.reference_nm) if tick % 500 == 0 and self.reference_nm else []
        if tick % 25 == 0:
            due.append(frame(EEC3, (0, 8, self.friction)))
        if tick % 2 == 0:
            due.append(
                frame(EEC1, (16, 8, 125 + self.percent), (24, 16, 8 * rpm), (40, 8, self.controller), priority=3)
            )
        if tick % 5 == 0:
            due.append(frame(EEC2, (8, 8, self.accelerator), priority=3))
        if tick % 10 == 0 and self.gear is not None:
            due.append(frame(ETC2, (24, 8, 125 + self.gear), source=3))
        return [*due, self.ccvs()] if tick % 10 == 0 else due


def bits(message, start, length):
    return int.from_bytes(message.data, "little") >> start & 2**length - 1


def is_signed_rightly(message):
    total = sum(message.data[:7]) + bits(message, 56, 4) + sum(message.arbitration_id.to_bytes(4))
    if message.arbitration_id >> 16 & 0xFF == 0:
        return bits(message, 60, 4) == (total // 64 % 4 + total // 8 + total) % 8
    return bits(message, 60, 4) == (total // 16 + total) % 16


def asks_for_torque(message):
    return message.arbitration_id >> 8 == TSC1 >> 8 and bits(message, 0, 2) != 0


def write_log(path, timed_frames):
    lines = (f"({1000 + t:.6f}) can0 {each.arbitration_id:08X}#{each.data.hex()}\n" for t, each in timed_frames)
    path.write_text("".join(lines))
    return path


def drive_log(path, truck, seconds, more=lambda tick: ()):
    ticks = range(round(100 * seconds) + 1)
    return write_log(path, ((t / 100, each) for t in ticks for each in (*more(t), *truck.frames(t))))
