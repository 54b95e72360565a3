"""Half a second at 72 km/h, as each logger writes it."""

import gzip
import json
from pathlib import Path

import can
import pytest
from j1939_truck import CCVS, LFE, Truck, drive_log, frame, write_log

from ecocoast_ros.can.decoder import StateDecoder
from ecocoast_ros.can.replay import log_frames, replay_states
from ecocoast_ros.can.signal_map import load_binding
from ecocoast_ros.errors import InputError
from ecocoast_ros.vehicle import load_vehicle
from support import ecocoast

TRUCK = load_vehicle("truck")
SPACED, PACKED = "F3 00 48 00 00 FF FF FF", "F300480000FFFFFF"
ASC = "date Tue Mar 4 09:00:00.000 am 2025\nbase hex  timestamps absolute\n"
TRC_2 = ";$FILEVERSION=2.1\n;$STARTTIME=45000,5\n\n;$COLUMNS=N,O,T,B,I,d,R,L,D\n"
SAVVY = "Time Stamp,ID,Extended,Dir,Bus,LEN,D1,D2,D3,D4,D5,D6,D7,D8\n"
EDGE = "TimestampEpoch;BusChannel;ID;IDE;DLC;DataLength;Dir;EDL;BRS;ESI;RTR;DataBytes\n"
NOTICES = "Disabled standard output while logging.\nEnabling Logfile 'a.log'\n"
ERROR = " (9.0) can0 20000004 [8] 00 04 00 00 00 00 00 00   ERRORFRAME\n\tcontroller-problem{rx-error-warning}\n"
FORMS = {
    "candump -t d": ("", lambda n: f" (000.{min(n, 1)}00000)  can0  18FEF100   [8]  {SPACED}"),
    "-t d with jitter": (
        "",
        lambda n: f" (000.{[0, 100020, 99980, 100010, 99995, 99995][n]:06}) can0 18FEF100#{PACKED}",
    ),
    "-t d with others": ("", lambda n: f"(0.0{9 * min(n, 1)}) can0 123#00\n(0.01) can0 18FEF100#{PACKED}"),
    "-t z": ("", lambda n: f" (000.{n}00000)  can0  123   [0] \n (000.{n}00000)  can0  18FEF100   [8]  {SPACED}"),
    "-t z twice": ("", lambda n: "\n".join([f"(000.{n}00000) can0 18FEF100#{PACKED}"] * 2)),
    "-t A -N": ("", lambda n: f" (2025-03-04 09:00:00.{n}00000000)  can0  18FEF100   [8]  {SPACED}"),
    "-x -a": ("", lambda n: f" (10.{n})  can0  RX - -  18FEF100   [8]  {SPACED}   '..H.....'"),
    "-c, FD": ("", lambda n: f" (10.{n}) \x1b[1m\x1b[31m can0\x1b[0m  TX B -  18FEF100  [08]  {SPACED}\x1b[0m"),
    "notices": (NOTICES + ERROR, lambda n: f"(10.{n}) can0 18FEF100#{PACKED} R\ncan1: interface down"),
    "ASC, FD start": (
        ASC + "internal events logged\n 0.000000 CANFD   Start of measurement\n",
        lambda n: f" 0.{n}00000 1  18FEF100x  Rx   d 8 {SPACED}\n 0.{n}00001 1 ErrorFrame",
    ),
    "ASC, short header": (ASC, lambda n: f" 0.{n} 1  18FEF100x  Rx   d 8 {SPACED}"),
    "ASC, no header": ("", lambda n: f" 0.{n} 1  18FEF100x  Rx   d 8 {SPACED}"),
    "ASC, decimal": ("base dec timestamps absolute\n", lambda n: f" 0.{n} 1 419361024x Rx d 4 243 0 72 0"),
    "ASC, name and ID": (ASC, lambda n: f" 0.{n} 1 EC1 Rx d 8 {SPACED} Length = 5 BitCount = 9 ID = 419361024x"),
    "ASC, name alone": (ASC, lambda n: f" 0.{n} 1 CCVS Rx d 8 {SPACED}\n 0.{n} 1 Wipers Rx d 1 00"),
    "ASC, FD": (ASC, lambda n: f" 0.{n} CANFD 1 Rx 18FEF100x Road 1 0 8 8 {SPACED} 0 0 3000 0 0 0 0 0"),
    "TRC 1.0": (";####\n; PCAN trace\n", lambda n: f"  {n + 1})  {100 * n}  18FEF100  8  {SPACED}"),
    "TRC 1.1": (";$FILEVERSION=1.1\n;\n", lambda n: f"  {n + 1})  {100 * n}.0  Rx  18FEF100  8  {SPACED}"),
    "TRC 2.1": (TRC_2, lambda n: f"  {n + 1}  {100 * n}.000 DT 1 18FEF100 Rx - 8  {SPACED}"),
    "SavvyCAN": (SAVVY, lambda n: f"{n}00000,18FEF100,true,Rx,0,8,{SPACED.replace(' ', ',')},"),
    "SavvyCAN, saved again": (
        "A drive\n\n" + SAVVY.replace(",Dir", "").replace(",", ";"),
        lambda n: f'{n}00000;"18FEF100";TRUE;0;4;F3;0;48;0;;;;\n;;;;',
    ),
    "CANedge": (EDGE, lambda n: f"1700000000.{n};1;18FEF100;1;8;8;0;0;0;0;0;{PACKED}"),
}


@pytest.fixture(scope="module")
def signals(tmp_path_factory):
    path = tmp_path_factory.mktemp("map") / "speed.yaml"
    path.write_text("dbc: j1939.dbc\nstate: {speed: CCVS.SPEED, fuel_rate: {signal: LFE.FUEL_RATE, optional: true}}")
    return path


@pytest.fixture(scope="module")
def replay(signals):
    binding = load_binding(signals=signals)

    def run(path):
        decoder, notes = StateDecoder(binding, TRUCK, 0.0, 0.2), []
        states = list(replay_states(path, decoder, 0.05, frames=log_frames(path, binding, notes)))
        return states, decoder, [*notes, *decoder.warnings]

    return run


def text_of(form):
    head, line = FORMS[form]
    return head + "".join(line(n) + "\n" for n in range(6))


@pytest.mark.parametrize("form", FORMS)
def test_each_text_form_plain_gzipped_and_as_windows_saves_it(tmp_path, replay, form):
    text = text_of(form)
    for data in (text.encode(), gzip.compress(text.encode()), text.replace("\n", "\r\n").encode("utf-16")):
        (tmp_path / "drive").write_bytes(data)
        last = replay(tmp_path / "drive")[0][-1]
        assert (last.distance_m, last.time_s) == pytest.approx((10, 0.5), abs=1e-4)


@pytest.mark.parametrize("suffix", [".trc", ".csv", ".blf", ".mf4"])
def test_what_python_can_writes_plain_and_gzipped(tmp_path, replay, suffix):
    if suffix == ".mf4":
        pytest.importorskip("asammdf", reason="needs the extra mdf")
    path = tmp_path / f"drive{suffix}"
    with can.Logger(path) as logger:
        for n in range(6):
            each = Truck().ccvs()
            each.timestamp, each.channel = 1_900_000_000 + n / 10, 1
            logger(each)
    data = path.read_bytes()
    (tmp_path / "drive.gz").write_bytes(gzip.compress(data))
    assert [replay(each)[0][-1].distance_m for each in (path, tmp_path / "drive.gz")] == pytest.approx(
        [10, 10], abs=0.01
    )
    assert path.read_bytes() == data


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (f"can0 18FEF100 [8] {SPACED}\n", "line 1: expected .* a candump line with a time"),
        (text_of("-x -a").replace("FF FF FF ", "FF FF ", 1), "line 1: expected"),
        (text_of("-t A -N").replace("-03-", "-13-"), "line 1: expected"),
        (text_of("TRC 1.1").replace("1.1", "1.2"), "line 1: TRC version '1.2' cannot be read"),
        (text_of("TRC 1.1").replace("48", "4G", 1), "line 3: not a valid line"),
        (text_of("ASC, short header").replace(" FF FF FF", "", 1), "line 3: not a valid ASC frame"),
        (text_of("SavvyCAN").replace(",8,", ",9,", 1), "line 2: not a frame as SavvyCAN writes it"),
        (text_of("CANedge").replace("1700000000.2", "1.7E+09"), "line 4: not a frame as CANedge writes it"),
        (text_of("CANedge").replace("1700000000.", "1700000000000."), "line 2: not a frame as CANedge writes it"),
        (text_of("SavvyCAN").replace("200000,", "#DIV/0!,"), "line 4: not a frame as SavvyCAN writes it"),
        (b"\x1f\x8b" + bytes(40), "damaged gzip file"),
        (b"MDF     4.10    " + bytes(200), "(after frame 0: damaged|an MF4 file needs the extra)"),
        (b"PK\x03\x04", "a zip file or a workbook"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_broken_log_is_refused_with_its_place(tmp_path, replay, data, cause):
    (tmp_path / "drive").write_bytes(data if isinstance(data, bytes) else data.encode())
    with pytest.raises(InputError, match=f"drive: {cause}"):
        replay(tmp_path / "drive")


def test_mf4_says_what_to_install(tmp_path, replay, monkeypatch):
    monkeypatch.setattr("ecocoast_ros.can.logs.binary.find_spec", lambda _: None)
    (tmp_path / "drive").write_bytes(b"UnFinMF 4.11    ")
    with pytest.raises(InputError, match=r"pip install 'ecocoast_ros\[mdf\]'"):
        replay(tmp_path / "drive")


def test_what_a_logger_lost_is_told(tmp_path, replay):
    (tmp_path / "a").write_text(text_of("-x -a") + "DROPCOUNT: dropped 7 CAN frames on 'can0' socket (total drops 7)\n")
    assert replay(tmp_path / "a")[2] == ["candump says that it dropped 7 frames"]
    whole = write_log(tmp_path / "b", ((n / 10, Truck().ccvs()) for n in range(400))).read_bytes()
    (tmp_path / "b").write_bytes(gzip.compress(whole)[:-100])
    states, _, warnings = replay(tmp_path / "b")
    assert 200 < states[-1].distance_m < 798 and "cut off" in warnings[0]


@pytest.mark.parametrize(("hole_s", "counted_s"), [(1.0, 1.2), (1.2, 0.2), (300, 0.2), (1e7, 0.2)])
def test_a_hole_is_reported_and_never_integrated_over(tmp_path, replay, hole_s, counted_s):
    frames = (Truck().ccvs(), frame(LFE, (0, 16, 720)))
    timed = [(t, each) for t in (0, 0.1, 0.1 + hole_s, 0.2 + hole_s) for each in frames]
    states, decoder, warnings = replay(write_log(tmp_path / "a.log", timed))
    assert (states[-1].distance_m, states[-1].fuel_g) == pytest.approx((20 * counted_s, 8.35 * counted_s), abs=1e-3)
    assert len(states) < 100 and states[-1].time_s == pytest.approx(hole_s + 0.2) and decoder.fuel_source == "measured"
    assert warnings == [
        f"there is a gap with no frames for {hole_s:.1f} s from 0.1 s on; nothing is integrated over it"
    ] * (hole_s > 1)


def test_a_signal_that_pauses_or_stops_is_reported_and_not_integrated(tmp_path, replay):
    timed = [(n, Truck().ccvs() if n not in (4, 5) else frame(CCVS)) for n in range(11)]
    timed += [(n, frame(LFE, (0, 16, 720))) for n in (0, 1)]
    states, decoder, warnings = replay(write_log(tmp_path / "a.log", sorted(timed, key=lambda each: each[0])))
    assert (states[-1].distance_m, states[-1].fuel_g, decoder.fuel_source) == (140, pytest.approx(8.35), "incomplete")
    assert sorted(warning.split(";")[0] for warning in warnings) == [
        "fuel_rate (LFE.FUEL_RATE) stopped at 1.0 s, 9.0 s before the last frame",
        "speed (CCVS.SPEED) had no value for 3.0 s from 3.0 s on",
    ]


def test_replay_tells_its_warnings_and_keeps_them(tmp_path, signals, capsys):
    log = write_log(tmp_path / "a.log", ((t, Truck().ccvs()) for t in (0, 0.1, 300.1, 300.2)))
    options = "--signals", signals, "--route", "hill", "--controller", "cruise", "--out", tmp_path / "out"
    assert ecocoast("can", "replay", log, *options) == 0
    summary = json.loads((tmp_path / "out" / "summary.json").read_text())
    assert summary["distance_m"] == pytest.approx(4) and summary["log_warnings"][0] in capsys.readouterr().err


def check(capsys, *options):
    code = ecocoast("can", "check", *options, "--signals", "j1939", "--vehicle", "truck")
    output = capsys.readouterr()
    return code, {line.split()[0]: " ".join(line.split()[1:]) for line in output.out.splitlines() if line}, output


def test_check_shows_values_rates_sources_and_what_is_missing(tmp_path, capsys):
    def stranger(tick):
        return [Truck(kmh=0).ccvs(source=0x31)] * (tick % 10 == 0)

    code, rows, output = check(capsys, drive_log(tmp_path / "a.log", Truck(switch=3), 2, stranger))
    assert code == 0 and rows["speed"] == "CCVS.SPEED 72 km/h 10 Hz 0x00 (not used: 0x31)"
    assert rows["engine_torque"] == "EEC1.ACTUAL_TORQUE 600 Nm 50 Hz 0x00" and rows["gear"].endswith("missing")
    assert "error or not available" in rows["engage_button"] and "The gearing fits" in output.out
    assert "--transmit-ids 0xc00002a,0xc01032a,0xc040b2a,0x18eeff2a" in output.out


@pytest.mark.parametrize(
    ("truck", "extra", "code", "words"),
    [
        (Truck(rpm=1150), None, 0, "does not fit: 0% of the samples"),
        (Truck(gear=10), None, 0, "does not fit: the gearbox numbers its gears otherwise"),
        (Truck(kmh=0, rpm=600), None, 0, "The gearing cannot be judged"),
        (Truck(reference_nm=None), None, 0, "Control is not possible: it needs values of EC1.REFERENCE_TORQUE"),
        (Truck(), frame(65135, source=0x2A), 0, "Control is not possible: another node uses our address 0x2a"),
        (Truck(clutch=1), None, 0, "a manual gearbox cannot declutch by itself"),
        (Truck(), None, 0, "No gear is reported"),
        (Truck(brake=3), None, 1, "no value for CCVS.BRAKE"),
    ],
)
def test_check_names_what_is_wrong(tmp_path, capsys, truck, extra, code, words):
    found, _, output = check(capsys, drive_log(tmp_path / "a.log", truck, 1, lambda _: [extra] * bool(extra)))
    assert found == code and words in output.out + output.err


def test_check_has_no_doubt_about_declutching_a_gearbox_that_reports_its_gear(tmp_path, capsys):
    out = check(capsys, drive_log(tmp_path / "a.log", Truck(gear=12), 1))[2].out
    assert "eco_roll" in out and "declutch" not in out


def test_check_refuses_what_it_cannot_hear(tmp_path, capsys):
    assert "needs a log" in check(capsys)[2].err
    assert "cannot open" in check(capsys, "--can", f"slcan:{tmp_path}/absent")[2].err
    assert "check the bit rate" in check(capsys, "--can", "virtual:silent", "--seconds", 0.1)[2].out
    assert "has no raw frames" in check(capsys, Path(__file__).parents[1] / "stored" / "0.1" / "bag")[2].err
