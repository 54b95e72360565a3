"""Parameter files as ROS users write and share them."""

import pytest

from ecocoast_ros.errors import InputError
from ecocoast_ros.settings import Settings
from ecocoast_ros.settings.loading import load_for_graph

DUMP = """
/ego/controller:
  ros__parameters:
    beta: 0.3
    to_m: null
    pi: {off_above_kmh: 75.0}
    qos_overrides:
      /ego/vehicle/state:
        subscription: {depth: 10, reliability: best_effort}
    start_type_description_service: true
    use_sim_time: true
"""


def sections(*pairs):
    return "\n".join(f"{pattern}: {{ros__parameters: {{{values}}}}}" for pattern, values in pairs)


@pytest.fixture
def load(tmp_path):
    def loaded(text, namespace=None, **overrides):
        (tmp_path / "c.yaml").write_text(text)
        return load_for_graph([tmp_path / "c.yaml"], overrides, namespace)

    return loaded


@pytest.mark.parametrize(
    ("text", "namespace"),
    [
        (sections(("/ego/controller", "beta: 0.3")), "/ego"),
        (sections(("/ego/controller", "beta: 0.3"), ("/arm/controller", "kp: 3")), None),
        (sections(("/car1/controller", "beta: 0.1"), ("/car2/controller", "beta: 0.3")), "/car2"),
        ("fleet:\n  ego:\n    controller: {ros__parameters: {beta: 0.3}}", "/fleet/ego"),
        (sections(("/**/controller", "beta: 0.3")), "/"),
        (sections(("/**/controller", "beta: 0.3")), "/fleet/ego"),
        (sections(("/*/controller", "beta: 0.3"), ("/*/*/controller", "beta: 0.1")), "/ego"),
        (sections(("/**", "beta: 0.1"), ("/ego/**", "beta: 0.3"), ("/other/*", "beta: 0.2")), "/ego"),
        (sections(("controller", "beta: 0.3"), ("/**", "beta: 0.1")), "/"),
        (sections(("controller", "beta: 0.3")), "/ego"),
        (sections(("/controller", "kp: 3"), ("/ego/controller", "beta: 0.3")), "/ego"),
        (sections(("/**", "use_sim_time: true, beta: 0.3, wheel_base: 2.7, vehicle_id: 7, robot: {mass: 3}")), "/"),
        (sections(("controller", "beta: 0.3"), ("lidar", "rpm: 600, beta: 9"), ("controllers", "kp: 1")), None),
        (sections(("map", "beta: 0.3, out: null"), ("ecu", "beta: 0.3, out: null")), None),
        ("beta: 0.3\nuse_sim_time: true", None),
        (DUMP, None),
    ],
)
def test_what_is_ours_is_found(load, text, namespace):
    assert load(text, namespace)[0] == Settings(beta=0.3)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (sections(("controller", "rpm: 600")), "unknown parameter 'rpm'"),
        (sections(("/**/ecu", "gate: {period: 0.01}")), "did you mean 'gate.period_s'"),
        (sections(("/**", "betta: 0.3")), "did you mean 'beta'"),
        (sections(("/**", "horizon: 50")), "did you mean 'horizon_m'"),
        (sections(("/**", "gaet: {period_s: 0.01}")), "did you mean 'gate.period_s'"),
        (sections(("/**", "vehicle: {mas_kg: 1}")), "did you mean 'vehicle.mass_kg'"),
        (sections(("/ego/contoller", "beta: 0.3")), "unknown node 'contoller'"),
        (sections(("/**", "use_sim_time: 3")), "use_sim_time: expected true or false"),
        ("map: {ros__parameters: {beta: 0.3}, beta: 0.2}", "nothing beside it"),
        ("map: {ros__parameters: 3}", "expected 'key: value' lines"),
    ],
)
def test_a_mistake_in_our_part_is_refused(load, text, words):
    with pytest.raises(InputError, match=f"c.yaml: .*{words}"):
        load(text)


def test_what_is_not_used_is_named(load, capsys):
    text = sections(("/ego/controller", "beta: 0.3"), ("/**", "wheel_base: 2.7"), ("lidar", "rpm: 600"))
    assert load(text, "/")[0] == Settings()
    told = capsys.readouterr().err
    assert "/ego/controller is not used" in told and "left to other nodes: wheel_base" in told and "rpm" not in told


def test_ros_s_own_parameters_reach_their_nodes(load):
    _, of_ros = load(DUMP, "/ego", **{"qos_overrides./ego/ecu/command.publisher.depth": "5"})
    everyones = {"qos_overrides./ego/ecu/command.publisher.depth": 5}
    assert of_ros["ecu"] == everyones
    assert of_ros["controller"] == everyones | {
        "qos_overrides./ego/vehicle/state.subscription.depth": 10,
        "qos_overrides./ego/vehicle/state.subscription.reliability": "best_effort",
        "start_type_description_service": True,
        "use_sim_time": True,
    }
