import pytest

from ecocoast_ros.launching.graph import ROLES, awaited_nodes, ends_the_run, failure, node_names
from ecocoast_ros.settings import NODES, Settings


def test_every_node_has_a_role():
    assert set(ROLES) == set(NODES)


def test_the_plant_behind_a_bus_is_started_but_not_awaited():
    settings = Settings(can="loopback", live=True)
    assert set(node_names(settings)) == set(NODES) and awaited_nodes(settings) == set(NODES) - {"plant"}
    assert set(node_names(Settings())) == awaited_nodes(Settings()) == set(NODES) - {"can_bridge", "live"}


@pytest.mark.parametrize(
    ("node", "in_lockstep", "in_real_time"),
    [
        ("controller", {0, 1, 70, -9}, {1}),
        ("recorder", {0, 1, 70, -9}, {0, 1}),
        ("plant", {0, 1, 70, -9}, {0, 1, 70, -9}),
        ("live", {1}, {1}),
    ],
)
def test_the_exits_that_end_a_run(node, in_lockstep, in_real_time):
    for realtime, expected in ((False, in_lockstep), (True, in_real_time)):
        assert {code for code in (0, 1, 70, -9) if ends_the_run(Settings(realtime=realtime), node, code)} == expected


def test_only_the_live_page_may_be_lost_from_a_good_run():
    assert failure({"live": -9, "recorder": 0}, completed=True) is None
    assert failure({"map": 0, "recorder": 0}, completed=True) == "the map node stopped before the end of the route"
