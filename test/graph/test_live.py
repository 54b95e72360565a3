"""The live page in headless Chromium, on a graph that drives in real time."""

import os
import re
import shutil
import signal

import pytest

from ecocoast_ros.routes import write_route
from support import road

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
QUIET = ["--disable-gpu", "--disable-quic", "--disable-background-networking", "--disable-component-update"]
# A busy machine must not cause a hand-back.
PATIENT = [f"--param=gate.{name}_valid_s=2" for name in ("state", "command", "preview")]
WAIT_MS = 60_000


@pytest.fixture
def page():
    chosen = os.environ.get("ECOCOAST_TEST_BROWSER")
    program = next(filter(None, map(shutil.which, [chosen] if chosen else BROWSERS)), None)
    if not program and not chosen:
        pytest.skip("no browser: install chromium, or name one in ECOCOAST_TEST_BROWSER")
    assert program, f"ECOCOAST_TEST_BROWSER names {chosen}, which is not installed"
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=program, args=QUIET)
        opened = browser.new_page(viewport={"width": 1024, "height": 768}, has_touch=True)
        opened.set_default_timeout(WAIT_MS)
        yield opened
        browser.close()


def address_of(process):
    while not (found := re.search(r"http://\S+", process.output)):
        line = process.popen.stdout.readline()
        assert line, process.output
        process.output += line
    return found[0]


def test_a_drive_is_watched_and_steered(page, run, tmp_path):
    from playwright.sync_api import expect

    def shows(selector, text):
        expect(page.locator(selector)).to_have_text(text, timeout=WAIT_MS)

    route = tmp_path / "<i>level.csv"
    write_route(road((20_000, 0.0, 70)), route)
    options = "--route", route, "--controller", "cruise", "-p", "auto_engage=false", "-p", "page.port=0"
    process = run("--realtime", "--live", *options, *PATIENT)
    live, plant = process.pid("live"), process.pid("plant")
    address, requests, errors = address_of(process), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("pageerror", lambda error: errors.append(error))
    page.goto(address)

    shows("#link", "live")
    shows("#speed", re.compile(r"^(69|70)\.\d$"))
    shows("#drive", re.compile("^<i>level.csv"))
    shows("#gate", "standby")
    shows("#nodes span", ["ok"] * 6)
    assert page.evaluate("[document.body.scrollWidth, document.body.scrollHeight]") == [1024, 768]

    page.tap("#engage")
    shows("#gate", "engaged")
    page.fill("#wanted", "63")
    page.tap("#slower")
    page.tap("#set")
    shows("#reference", "62")
    shows("#speed", re.compile(r"^(61|62)\.\d$"))
    assert process.until(lambda state: state.speed_mps < 63 / 3.6).engaged

    # A frozen page is nothing to the drive.
    os.kill(live, signal.SIGSTOP)
    shows("#banner", re.compile("no answer from the graph"))
    frozen_s = process.until(lambda _: True).time_s
    assert process.until(lambda state: state.time_s > frozen_s + 2.5).engaged
    os.kill(live, signal.SIGCONT)
    shows("#link", "live")

    page.tap("#disengage")
    shows("#events b", ["disengage request", "engaged"])

    os.kill(plant, signal.SIGSTOP)
    shows("#banner", re.compile("^Stale: no state"))
    expect(page.locator("#engage")).to_be_disabled()
    os.kill(plant, signal.SIGCONT)
    shows("#link", "live")

    process.signal(signal.SIGKILL)
    shows("#banner", re.compile("^Stale: no answer"))
    expect(page.locator("#banner")).to_be_visible()
    shows("#gate", "unknown")
    assert errors == [] and all(url.startswith(address.partition("?")[0]) for url in requests)
    token = address.partition("token=")[2].encode()
    assert not any(token in file.read_bytes() for file in process.out.iterdir() if file.is_file())
