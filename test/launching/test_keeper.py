"""What a launch asks for, as the keeper understands it. test/graph/test_launch.py has the real launch."""

import ast
import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from ecocoast_ros.errors import InputError
from ecocoast_ros.launching.keeper import interpret, launch_arguments
from ecocoast_ros.settings import Settings


def asked(arguments, **more):
    request = {"required": [], "included": True, "namespace": "/", "remaps": [], "global_parameters": []}
    return interpret(request | {"arguments": arguments} | more)


def test_the_launch_files_import_none_of_our_libraries():
    tree = ast.parse(Path(find_spec("ecocoast_ros.launching.description").origin).read_text())
    modules = {each.module for each in ast.walk(tree) if isinstance(each, ast.ImportFrom)}
    modules |= {name.name for each in ast.walk(tree) if isinstance(each, ast.Import) for name in each.names}
    needed = sorted(name for name in modules if not name.startswith(("launch", "ament_index_python")))
    home = Path(find_spec("ecocoast_ros").origin).parents[1]
    code = f"import sys; sys.path.append({str(home)!r}); import {', '.join(needed)}"
    subprocess.run([sys.executable, "-I", "-S", "-c", code], check=True)


def test_the_defaults_that_are_shown_are_the_real_ones():
    shown = {name: default for name, (_, default, _) in launch_arguments().items()}
    assert shown["beta"] == "0.16" and asked(shown)[0] == Settings()


def test_only_a_parents_arguments_may_be_near_to_ours(capsys):
    assert asked({"vehicle_id": "7", "horizonm": "50", "ros_namespace": "/a", "horizon-m": "60"})[0].horizon_m == 60
    assert capsys.readouterr().err == "The launch argument 'horizonm' is not EcoCoast's; did you mean 'horizon_m'?\n"
    with pytest.raises(InputError, match="unknown launch argument 'horizonm'"):
        asked({"horizonm": "50"}, included=False)


@pytest.mark.parametrize(
    ("pushed", "argument", "namespace"),
    [
        ("/", "", "/"),
        ("/", "ego", "/ego"),
        ("/fleet", "ego", "/fleet/ego"),
        ("/ego", "ego", "/ego"),
        ("/a", "/b", "/b"),
    ],
)
def test_namespaces(pushed, argument, namespace):
    assert asked({"namespace": argument}, namespace=pushed)[1].namespace == namespace


def test_of_global_parameters_only_those_of_ros_are_taken(tmp_path):
    (tmp_path / "all.yaml").write_text("ecu: {ros__parameters: {use_sim_time: false, beta: 0.9}}")
    given = [["use_sim_time", True], ["beta", 0.8], str(tmp_path / "all.yaml")]
    settings, place, _ = asked({}, global_parameters=given)
    assert settings == Settings() and not place.may_move
    assert [place.ros_parameters[node] for node in ("map", "ecu")] == [{"use_sim_time": True}, {"use_sim_time": False}]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"leave_out": "map,contoller"}, "did you mean 'controller'"),
        ({"namespace": "car 1"}, "namespace: .*car 1"),
        ({"shutdown_at_end": "maybe"}, "expected true or false"),
    ],
)
def test_bad_arguments(arguments, words):
    with pytest.raises(InputError, match=words):
        asked(arguments)
