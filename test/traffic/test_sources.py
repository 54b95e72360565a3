"""Leaders from SUMO and from a bus."""

import math
import sys
from dataclasses import replace
from itertools import pairwise

import pytest
from j1939_truck import TC1, TSC1, XBR, Truck, frame

from ecocoast_ros.can.checking import check_bus
from ecocoast_ros.can.decoder import StateDecoder
from ecocoast_ros.can.leader import BusLeader
from ecocoast_ros.can.signal_map import binding_of
from ecocoast_ros.core.messages import VehicleState
from ecocoast_ros.errors import InputError
from ecocoast_ros.settings import Settings
from ecocoast_ros.wiring import load_road, make_traffic
from support import road

TRUCK = Settings().changed(
    {"bridge.signals": "j1939", "vehicle": "truck", "strategy": "eco_roll", "can": "virtual:0", "traffic": "bus"}
)
ACC1 = 65135


def heard(speed_byte, gap_byte):
    decoder = StateDecoder(binding_of(TRUCK), TRUCK.vehicle, 0.0, 0.2)
    leader = BusLeader(decoder, 0.2)
    for each in Truck().frames(0):
        decoder.feed(each, 7.0)
        leader.note(each, 7.0)
    assert leader.take(decoder.state(7.0), 7.0) is None
    for now_s, fields in ((7.1, (90, 80)), (7.2, (speed_byte, gap_byte))):
        acc1 = frame(ACC1, source=0x2A)
        acc1.data[:2] = fields
        decoder.feed(acc1, now_s)
        leader.note(acc1, now_s)
    state = decoder.state(7.25)
    lead = leader.take(state, 7.25)
    assert lead.time_s == pytest.approx(0.2) and leader.take(state, 7.25) is None
    return lead


def test_acc1_gives_a_leader_an_empty_road_or_an_error():
    lead = heard(72, 45)
    assert (lead.present, lead.gap_m, lead.speed_mps) == (True, 45, pytest.approx(20))
    assert lead.speed_doubt_mps == pytest.approx(1 / 3.6)
    assert not heard(0xFF, 0xFF).present
    for broken in (heard(0xFE, 0xFE), heard(0xFF, 45)):
        assert broken.present and math.isnan(broken.speed_mps)


def test_a_map_without_a_leader_or_its_address_is_refused():
    with pytest.raises(InputError, match="has no lead_gap"):
        check_bus(TRUCK.changed({"bridge.signals": "car"}))
    with pytest.raises(InputError, match="source address"):
        check_bus(TRUCK.changed({"bridge.transmit_ids": [TSC1, XBR, TC1]}))


def test_without_sumo_the_error_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "libsumo", None)
    with pytest.raises(InputError, match=r"ecocoast_ros\[sumo\]"):
        make_traffic(Settings(traffic="sumo"))


def pass_through(speed_mps, seconds, **sumo):
    """At a constant speed, whatever is ahead. Gives the leaders and the last number of vehicles."""
    libsumo = pytest.importorskip("libsumo")
    settings = Settings().changed({"traffic": "sumo", "sumo": sumo, "from_m": 500})
    traffic, leads = make_traffic(settings), []
    traffic.enter(load_road(settings, road((6000, 0.04, 90))))
    state = VehicleState(0, 0.0, 0.0, 0.0, speed_mps)
    try:
        for step in range(round(seconds / 0.25)):
            state = replace(state, step=step, time_s=step * 0.25, distance_m=500 + speed_mps * step * 0.25)
            leads.append(traffic.observe(state)[1])
            if step % 2 == 0 and leads[-1].gap_m > 0:
                _, beyond_least_m = libsumo.vehicle.getLeader("ego", 250)
                assert leads[-1].gap_m == pytest.approx(beyond_least_m + libsumo.vehicle.getMinGap("ego"), abs=0.01)
        return leads, libsumo.vehicle.getIDCount() - 1
    finally:
        traffic.close()


def test_sumo_mirrors_us_keeps_its_density_and_repeats_by_its_seed():
    leads, count = pass_through(20.0, 90, flow_per_h=900, seed=3)
    assert count == pytest.approx(2 * 900 / 3600 * 2100 / 25, rel=0.2)
    cut_ins = [b for a, b in pairwise(leads) if b.present and b.gap_m < (a.gap_m or 250) - 5]
    assert cut_ins
    assert pass_through(20.0, 10, flow_per_h=900, seed=3)[0] == leads[:40] != pass_through(20.0, 10, seed=4)[0]


def test_sumo_does_not_hide_a_collision_and_may_be_empty():
    assert any(lead.present and lead.gap_m == 0 for lead in pass_through(40.0, 15, lanes=1, flow_per_h=1500)[0])
    leads, count = pass_through(20.0, 3, flow_per_h=0)
    assert count == 0 and not any(lead.present for lead in leads)
