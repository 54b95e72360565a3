"""The page's server on loopback, with a graph that only notes what it is asked."""

import json
import re
import socket
import threading
from contextlib import ExitStack, closing
from http.client import HTTPConnection
from urllib.parse import urlsplit

import pytest

from ecocoast_ros.errors import InputError, RunFailed
from ecocoast_ros.live import server as module
from ecocoast_ros.live.access import Access, Refused
from ecocoast_ros.live.server import PageServer
from ecocoast_ros.settings.live import PageSettings

SPEED = '{"set_speed_kmh": 80}'


class Graph:
    def __init__(self):
        self.asked, self.disengage_only, self.answers = [], False, threading.Event()
        self.answers.set()

    def picture(self):
        return {"disengage_only": self.disengage_only}

    def engage(self):
        self.asked.append("engage")
        raise RunFailed("the ECU refused to engage: brake_pedal")

    def disengage(self):
        self.asked.append("disengage")
        return "disengaged"

    def set_speed(self, speed_kmh):
        assert self.answers.wait(30)
        self.asked.append(speed_kmh)
        return "set"


@pytest.fixture(scope="module")
def running():
    with closing(PageServer(PageSettings(port=0), dict, None)) as server:
        yield server


@pytest.fixture
def graph(running):
    running.commands = graph = Graph()
    running.picture = graph.picture
    return graph


@pytest.fixture
def ask(running, graph):
    def request(path, body=None, **headers):
        headers = {"Authorization": f"Bearer {urlsplit(running.address).query.removeprefix('token=')}"} | headers
        with closing(HTTPConnection(*running.server_address, timeout=30)) as connection:
            connection.request("GET" if body is None else "POST", path, body, {k: v for k, v in headers.items() if v})
            response = connection.getresponse()
            return response.status, response.read().decode()

    return request


def test_it_listens_on_loopback_and_each_run_has_its_own_token(running):
    assert running.server_address[0] == urlsplit(running.address).hostname == "127.0.0.1"
    assert Access(PageSettings()).token != Access(PageSettings()).token


def test_commands_reach_the_graph_and_its_answers_the_browser(ask, graph):
    assert ask("/set-speed", SPEED)[0] == ask("/disengage", "")[0] == 200
    status, text = ask("/engage", "")
    assert (status, json.loads(text)["message"]) == (409, "the ECU refused to engage: brake_pedal")
    assert graph.asked == [80.0, "disengage", "engage"]


@pytest.mark.parametrize("path", ["/engage", "/disengage", "/set-speed"])
@pytest.mark.parametrize(
    "headers",
    [
        {"Authorization": None},
        {"Authorization": "Bearer wröng"},
        {"Origin": "http://other.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
        {"Host": "other.example", "Origin": "http://other.example"},
    ],
)
def test_a_command_needs_the_token_our_origin_and_our_name(ask, graph, path, headers):
    assert ask(path, SPEED, **headers)[0] == 403
    assert graph.asked == []


def test_looking_needs_our_name_but_no_token(ask, running):
    assert json.loads(ask("/picture", Authorization=None)[1])["has_token"] is False
    assert json.loads(ask("/picture", Host="localhost:9000", Origin="http://localhost:9000")[1])["has_token"] is True
    assert ask("/", Host="other.example")[0] == ask("/picture", Host="other.example")[0] == 403
    assert ask("/engage")[0] == ask("/../server.py")[0] == 404
    assert running.access.token not in ask("/", Authorization=None)[1]


@pytest.mark.parametrize(
    ("host", "allowed"),
    [
        ("192.0.2.7:8750", True),
        ("RIG.example:8750", True),
        ("[::1]:8750", True),
        (socket.gethostname(), True),
        ("192.0.2.8:8750", False),
        ("localhost.other.example", False),
        ("127.0.0.1.other.example", False),
        ("other.example@localhost", False),
        ("[", False),
        (None, False),
    ],
)
def test_names_when_it_listens_everywhere(host, allowed):
    access = Access(PageSettings(host="0.0.0.0", host_names="bench, rig.example"))
    try:
        access.check_request(host=host, origin=None, own_address="192.0.2.7")
    except Refused:
        assert not allowed
    else:
        assert allowed


def test_on_a_real_bus_it_only_disengages(ask, graph):
    graph.disengage_only = True
    assert [ask(path, SPEED)[0] for path in ("/engage", "/set-speed", "/disengage")] == [403, 403, 200]
    assert graph.asked == ["disengage"]


@pytest.mark.parametrize(
    "body", ["", "[]", "{}", "\xff", " " * 300, *(SPEED.replace("80", bad) for bad in ("NaN", "900", "null", "true"))]
)
def test_a_speed_that_is_none_is_refused(ask, graph, body):
    assert ask("/set-speed", body)[0] == 400
    assert graph.asked == []


def test_the_page_needs_nothing_from_elsewhere(ask):
    waiting, seen = ["/"], set()
    while waiting:
        seen.add(path := waiting.pop())
        status, text = ask(path)
        assert status == 200 and "://" not in text and "innerHTML" not in text
        waiting += [f"/{name}" for name in re.findall(r'"(?:\./)?(\w+\.(?:js|css))"', text)]
    assert seen == {"/", "/page.css", "/page.js", "/chart.js"}


def test_stuck_browsers_and_a_stuck_command_do_not_hold_up_disengaging(ask, graph, running):
    graph.answers.clear()
    slow = threading.Thread(target=ask, args=("/set-speed", SPEED))
    slow.start()
    with ExitStack() as stack:
        for _ in range(10):
            stack.enter_context(socket.create_connection(running.server_address)).send(b"GET /pict")
        assert ask("/disengage", "")[0] == 200
        assert graph.asked == ["disengage"]
    graph.answers.set()
    slow.join()


def test_a_taken_port_is_an_error_only_if_it_was_asked_for(running, monkeypatch):
    taken = running.server_address[1]
    with pytest.raises(InputError, match=f"port {taken}: Address already in use"):
        PageServer(PageSettings(port=taken), dict, None)
    monkeypatch.setattr(module, "DEFAULT_PORT", taken)
    with closing(PageServer(PageSettings(), dict, None)) as second:
        assert second.server_address[1] != taken
