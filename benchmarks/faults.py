"""Seeded sequences of faults through the ECU and a vehicle's receiver, judged by what the vehicle really does.

    python benchmarks/faults.py [--sequences N] [--seed N] [--dynamic]

A sequence is ten states, 50 or 100 ms apart, in which one to three faults begin. A hundred of them follow each other
in one drive, so faults also meet the aftermath of others. The vehicle is a point mass, or with --dynamic the dynamic
plant, which is slower. The controller asks for glides, torque and braking at random.
"""

import argparse
import math
import random
import sys
import time
from collections import Counter
from dataclasses import replace

import numpy as np

from ecocoast_ros.core.messages import EcuCommand, Plan, TcuCommand, VehicleState
from ecocoast_ros.core.receiver import CommandReceiver
from ecocoast_ros.core.road import Road
from ecocoast_ros.plants.dynamic import DynamicPlant
from ecocoast_ros.plants.timed import TICK_S
from ecocoast_ros.safety.ecu import Ecu
from ecocoast_ros.settings import Settings
from ecocoast_ros.wiring import ecu_settings

SETTINGS = Settings(plant="dynamic", auto_engage=False)
# Those of docs/safety.md, in s. Each is the longest time for which the vehicle may be under our control.
BOUNDS_S = {
    "after the last new command of the ECU arrived": 0.2,
    "after the newest state that the ECU has heard": 0.4,
    "with torque or the engine off, after the controller's last new answer arrived": 0.8,
    "with the brake, after the controller's last new answer arrived": 3.8,
    "with torque or the engine off, after the position froze": 1.4,
    "after a pedal went down": 0.0,
}
LINKS = ("state", "state to controller", "command", "plan", "ecu command")
LINK_FAULTS = ("lost", "late", "repeated", "reordered", "frozen", "future-dated")
EVENTS = (
    *("restart of the ECU", "restart of the controller", "restart of the vehicle", "stall of the ECU"),
    *("frozen position", "pedal", "held button", "vehicle fault", "silent controller"),
)
FAULTS = (*((link, fault) for link in LINKS for fault in LINK_FAULTS), *((None, event) for event in EVENTS * 2))
STATES_PER_SEQUENCE, SEQUENCES_PER_DRIVE = 10, 100
_PRESS_LIFE_S = 3.0  # a press may be held up by a late link, and then by the vehicle's confirmation
_LONGEST_DELAY_S = 1.2  # an engagement uses up one request, and all that can no longer be on their way
_DEMANDS = ((False, 0.0, 0.0), (True, 110.0, 0.0), (True, 60.0, 0.0), (False, 0.0, 400.0))
_PLANS = {
    demand: (np.array([0.0, 1e9]), np.full(2, 20.0), *(np.array([value]) for value in demand)) for demand in _DEMANDS
}


class Link:
    """One topic. Messages are (number, message), so that the judge can tell a new one from a copy."""

    def __init__(self, chance):
        self._chance, self._queue, self._past, self._count = chance, [], [], 0
        self._fault, self._until_s, self._size_s, self._delivered = None, -1.0, 0.0, set()

    def fail(self, fault, until_s):
        self._fault, self._until_s, self._size_s = fault, until_s, self._chance.choice((0.1, 0.25, 0.5, 1.0))

    def reconnect(self):
        """DDS gives a new subscriber nothing from before. A sender that is frozen goes on repeating itself."""
        self._queue, self._past = [], self._past[-1:]

    def send(self, message, now_s):
        self._count += 1
        item, fault = (self._count, message), self._fault if now_s < self._until_s else None
        if fault == "frozen":
            item = self._past[-1] if self._past else item
        elif fault == "future-dated":
            item = self._count, _dated_later(message, self._size_s * self._chance.choice((1, 1, 300)))
        self._past.append(item)
        if fault == "repeated":
            self._queue.append((now_s, self._past[-self._chance.randint(1, min(len(self._past), 40))]))
        delay_s = self._size_s if fault == "late" else self._size_s * self._chance.random() * (fault == "reordered")
        if fault != "lost":
            self._queue.append((now_s + delay_s, item))

    def deliver(self, now_s):
        """Each message that is due, and whether it is new."""
        queue, self._queue, due = self._queue, [], []
        for entry in queue:
            if entry[0] > now_s:
                self._queue.append(entry)
            else:
                number, message = entry[1]
                due.append((message, number not in self._delivered))
                self._delivered.add(number)
        return due


def _dated_later(message, seconds):
    names = ("time_s", "valid_until_s", "preview_valid_until_s")
    return replace(message, **{name: getattr(message, name) + seconds for name in names if hasattr(message, name)})


class PointMass:
    def __init__(self):
        self.distance_m, self.speed_mps = 0.0, 20.0

    def drive(self, command, seconds):
        """Whether it followed us, and with what engine and brake."""
        if command is None:
            self.speed_mps += (20.0 - self.speed_mps) * seconds
            acted = False, True, 0.0, 0.0
        else:
            self.speed_mps += (7.1 * command.engine_torque_nm - 2.7 * command.brake_torque_nm - 430) / 1870 * seconds
            acted = True, command.engine_on, command.engine_torque_nm, command.brake_torque_nm
        self.distance_m += self.speed_mps * seconds
        return acted


class Dynamic:
    class Plant(DynamicPlant):
        def move(self, actuation, grade, seconds):
            self.actuation = actuation
            return super().move(actuation, grade, seconds)

    def __init__(self):
        points = np.arange(0.0, 3000.0, 5.0)
        zeros = np.zeros(len(points))
        self._plant = self.Plant(SETTINGS)
        state = self._plant.start(Road("level", True, points, zeros[1:], zeros + 20, zeros, zeros[1:].astype(np.int8)))
        self.distance_m, self.speed_mps = state.distance_m, state.speed_mps

    def drive(self, command, seconds):
        for _ in range(round(seconds / TICK_S)):
            self._plant.tick(command)
        state, actuation = self._plant.report(), self._plant.actuation
        self.distance_m, self.speed_mps = state.distance_m, state.speed_mps
        return state.engaged, actuation.engine_on, actuation.engine_torque_nm, actuation.brake_torque_nm


class Drive:
    """A vehicle with its driver, a controller and the ECU, joined by links that fail."""

    def __init__(self, seed, vehicle, settings, findings):
        self._chance = chance = random.Random(seed)
        self._seed, self._vehicle, self._settings, self._findings = seed, vehicle, settings, findings
        self._ecu_settings = ecu_settings(settings, in_time=True)
        self._links = {name: Link(chance) for name in LINKS}
        self._period_s, self._ecu_origin_s = chance.choice((0.05, 0.1)), chance.uniform(0, 1e4)
        self._now_s, self._until_s = 0.0, dict.fromkeys(EVENTS, -1.0)
        self._ecu, self._demand = Ecu(self._ecu_settings), _DEMANDS[0]
        self._restart_vehicle()
        self._followed = self._button = False
        # An eager driver gives much eco control; with a slow one, an engagement without a press stands out.
        self._eagerness = 0.03 if seed % 4 == 0 else 0.7
        self._requests_s = []  # presses and service calls that have not been used
        self._ecu_command_s = self._heard_state_s = self._answer_s = self._froze_s = -math.inf
        self._reported_m = 0.0

    def _restart_vehicle(self):
        gate = self._settings.gate
        self._receiver = CommandReceiver(state_valid_s=gate.state_valid_s, command_valid_s=gate.command_valid_s)
        self._step, self._started_s = 0, self._now_s

    def sequence(self):
        chance, findings = self._chance, self._findings
        findings.counts["sequences"] += 1
        starts = [chance.randrange(STATES_PER_SEQUENCE) for _ in range(chance.choice((1, 1, 1, 2, 3)))]
        was_followed = False
        for index in range(STATES_PER_SEQUENCE):
            for _ in range(starts.count(index)):
                self._fail(*chance.choice(FAULTS))
            self._report()
            self._answer()
            self._decide()
            self._act()
            was_followed |= self._followed
        findings.counts["sequences with eco control"] += was_followed

    def _fail(self, link, fault):
        until_s = self._now_s + self._chance.choice((0.05, 0.1, 0.1, 0.2, 0.3, 0.5, 1.0, 2.0))
        self._findings.counts[f"{fault} under eco control"] += self._followed
        if link:
            self._links[link].fail(fault, until_s)
            return
        if fault == "frozen position" and not self._has(fault):
            self._froze_s = self._now_s
        self._until_s[fault] = until_s + 3.5 * (fault == "silent controller" and self._chance.random() < 0.1)
        if fault == "restart of the ECU":
            self._ecu = Ecu(self._ecu_settings)
        elif fault == "restart of the controller":
            self._demand = _DEMANDS[2]
        elif fault == "restart of the vehicle":
            self._restart_vehicle()
            self._links["ecu command"].reconnect()
            self._followed = False

    def _has(self, event):
        return self._now_s < self._until_s[event]

    def _report(self):
        now_s, vehicle = self._now_s, self._vehicle
        button = self._has("held button") or (
            not self._followed and not self._button and self._chance.random() < self._eagerness
        )
        if button and not self._button:
            self._requests_s.append(now_s)
        self._button = button
        if not self._has("frozen position"):
            self._reported_m = vehicle.distance_m
        time_s = now_s - self._started_s
        state = VehicleState(
            step=self._step,
            time_s=time_s,
            valid_until_s=time_s + 0.2,
            distance_m=self._reported_m,
            speed_mps=vehicle.speed_mps,
            fuel_g=now_s,  # tells the judge when the state was really made
            brake_pedal=self._has("pedal"),
            engage_button=button,
            engaged=self._followed,
            fault="vehicle_fault" if self._has("vehicle fault") else "",
        )
        self._step += 1
        self._receiver.reported(state, now_s)
        self._links["state"].send(state, now_s)
        self._links["state to controller"].send(state, now_s)

    def _answer(self):
        states = self._links["state to controller"].deliver(self._now_s)
        if not states or self._has("silent controller") or self._has("restart of the controller"):
            return
        state = states[-1][0]
        if self._chance.random() < 0.1:
            self._demand = self._chance.choice(_DEMANDS) if state.speed_mps > 17 else _DEMANDS[1]
        command = TcuCommand(state.step, state.time_s + 0.2, state.time_s + 0.5, *self._demand)
        self._links["command"].send(command, self._now_s)
        self._links["plan"].send(Plan(state.step, state.time_s + 0.4, *_PLANS[self._demand]), self._now_s)

    def _decide(self):
        if self._has("stall of the ECU"):
            return
        now_s, ecu_s, links = self._now_s, self._now_s + self._ecu_origin_s, self._links
        for state, _ in links["state"].deliver(now_s):
            self._ecu.hear(state, ecu_s)
            self._heard_state_s = max(self._heard_state_s, state.fuel_g)
        for answer, new in links["command"].deliver(now_s) + links["plan"].deliver(now_s):
            self._ecu.hear(answer, ecu_s)
            self._answer_s = now_s if new else self._answer_s
        request = None
        if not self._followed and self._chance.random() < 0.02:
            request = True
            self._requests_s.append(now_s)
        links["ecu command"].send(self._ecu.tick(ecu_s, request)[0], now_s)

    def _act(self):
        now_s = self._now_s
        for command, new in self._links["ecu command"].deliver(now_s):
            self._receiver.receive(command, now_s)
            self._ecu_command_s = now_s if new else self._ecu_command_s
        command: EcuCommand | None = self._receiver.in_force(now_s)
        followed, engine_on, engine_nm, brake_nm = self._vehicle.drive(command, self._period_s)
        if followed:
            self._judge(drives=engine_nm != 0 or not engine_on, brakes=brake_nm > 0)
        self._followed = followed
        self._now_s += self._period_s

    def _judge(self, drives, brakes):
        now_s, findings = self._now_s, self._findings
        if not self._followed:
            findings.counts["engagements"] += 1
            self._requests_s = [asked_s for asked_s in self._requests_s if now_s - asked_s <= _PRESS_LIFE_S]
            if not self._requests_s:
                findings.violations.append(f"drive {self._seed} at {now_s:.2f} s: engaged unasked")
            self._requests_s = [asked_s for asked_s in self._requests_s[1:] if now_s - asked_s <= _LONGEST_DELAY_S]
            self._froze_s = now_s  # an ECU that has just started cannot know that the position is frozen
        lasted_s = (
            now_s - self._ecu_command_s,
            now_s - self._heard_state_s,
            drives * (now_s - self._answer_s),
            brakes * (now_s - self._answer_s),
            now_s - self._froze_s if drives and self._has("frozen position") else 0.0,
            self._period_s * self._has("pedal"),
        )
        for (name, bound_s), seconds in zip(BOUNDS_S.items(), lasted_s, strict=True):
            if seconds > findings.longest_s[name]:
                findings.longest_s[name] = seconds
            if seconds > bound_s + 1e-6:
                findings.violations.append(f"drive {self._seed} at {now_s:.2f} s: {seconds:.2f} s {name}")


class Findings:
    def __init__(self):
        self.counts, self.longest_s, self.violations = Counter(), dict.fromkeys(BOUNDS_S, 0.0), []


def run(sequences, seed=0, vehicle=PointMass, settings=SETTINGS):
    findings = Findings()
    for first in range(0, sequences, SEQUENCES_PER_DRIVE):
        drive = Drive(seed + first // SEQUENCES_PER_DRIVE, vehicle(), settings, findings)
        for _ in range(min(SEQUENCES_PER_DRIVE, sequences - first)):
            drive.sequence()
    return findings


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--sequences", type=int, default=1_000_000)
    parser.add_argument("--seed", type=int, default=0, help="of the first drive")
    parser.add_argument("--dynamic", action="store_true", help="drive the dynamic plant")
    args = parser.parse_args()
    findings = run(args.sequences, args.seed, Dynamic if args.dynamic else PointMass)
    for name, count in sorted(findings.counts.items()):
        print(f"{count:10} {name}")
    for name, bound_s in BOUNDS_S.items():
        print(f"{findings.longest_s[name]:8.2f} s of at most {bound_s:g} s {name}")
    print(*findings.violations[:20], sep="\n")
    print(f"{len(findings.violations)} violations, in {time.process_time():.0f} s of processor time")
    return bool(findings.violations)


if __name__ == "__main__":
    sys.exit(main())
