"""The paper's online experiments: PI, MIMPC and heuristic MPC against the optimum."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from ecocoast_ros.controllers.mimpc import Mimpc
from ecocoast_ros.controllers.offline import offline_sequence
from ecocoast_ros.core.road import Road
from ecocoast_ros.reports import page
from ecocoast_ros.reports.plots import along_road, curves
from ecocoast_ros.reports.table import Cell, Table
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation import Drive
from ecocoast_ros.simulation.loop import drive_road
from ecocoast_ros.studies.lab import Claim, Findings, Lab, change_percent
from ecocoast_ros.wiring import load_road


class Setting(NamedTuple):
    """One of the paper's three comparisons."""

    strategy: str
    optimum_beta: float
    switch_cost: float
    mimpc_beta: float
    gains: tuple[float, float]


_FUEL_CUT, _START_STOP, _RELAXED = "fuel cut-off", "start/stop", "start/stop, relaxed"
_SETTINGS = {
    _FUEL_CUT: Setting("fuel_cut", 0.7, 0.004, 0.16, (0.5, 0.0001)),
    _START_STOP: Setting("start_stop", 0.7, 0.0, 0.16, (2.0, 0.001)),
    _RELAXED: Setting("start_stop", 0.9985, 0.0, 0.3, (0.18, 0.01)),
}
_PAPERS_PI, _TUNED_PI = "PI, paper's gains", "PI, tuned"
_HORIZONS_M = (50, 100, 150, 200, 300, 400)
_CHANGED_SHARE, _CHANGE_MPS, _CHANGE_WAVE_M = 0.23, 5 / 3.6, 1100.0
_NEAR = 0.75  # of the paper's figure counts as reproducing it
_COLUMNS = ["fuel (g)", "corrected fuel (g)", "time (s)", "rms error (km/h)", "restarts", "median solve (ms)"]


def _figures(drive: Drive) -> list[Cell]:
    s = drive.summary
    solve_ms = None if s["controller"] == "optimum" else s["solve_ms"]["median"]
    return [s["fuel_g"], s["fuel_corrected_g"], s["time_s"], s["rms_error_kmh"], s["restarts"], solve_ms]


def _change(drive: Drive, base: Drive, figure: str = "fuel_corrected_g") -> float:
    return change_percent(drive.summary[figure], base.summary[figure])


def _rivals(lab: Lab, setting: Setting) -> dict[str, Callable[[], Drive]]:
    strategy, gains = setting.strategy, dict(zip(("proportional_per_s", "integral_per_s2"), setting.gains, strict=True))
    return {
        "MIMPC": lab.drive(controller="mimpc", strategy=strategy, beta=setting.mimpc_beta),
        "optimum": lab.optimum("tracking", setting.switch_cost, strategy=strategy, beta=setting.optimum_beta),
        _PAPERS_PI: lab.drive(controller="pi", strategy=strategy, pi=gains),
        _TUNED_PI: lab.drive(controller="pi", strategy=strategy),
    }


def _comparison(name: str, drives: Mapping[str, Drive]) -> list[page.Block]:
    table = Table(name, ["controller", *_COLUMNS], [[label, *_figures(drive)] for label, drive in drives.items()])
    return [page.table(table), page.figure(along_road({label: drive.trace for label, drive in drives.items()}))]


def controllers(lab: Lab) -> Findings:
    jobs = {(name, label): job for name, setting in _SETTINGS.items() for label, job in _rivals(lab, setting).items()}
    results = lab.run("PI, MIMPC and optimum", jobs)
    findings = Findings([page.heading("PI against MIMPC against the optimum")])
    for number, (name, setting) in enumerate(_SETTINGS.items(), 1):
        drives = {label: drive for (of, label), drive in results.items() if of == name}
        described = f"optimum at β {setting.optimum_beta} and α {setting.switch_cost}, MIMPC at β {setting.mimpc_beta}"
        findings.blocks.append(page.text(f"{name.capitalize()}: {described}, the paper's gains {setting.gains}."))
        findings.blocks += _comparison(f"controllers_{number}", drives)
    claims = findings.claims
    for label, percent in (("optimum", 6.66), ("MIMPC", 6.15)):
        for pi in (_PAPERS_PI, _TUNED_PI):
            saving = -_change(results[_FUEL_CUT, label], results[_FUEL_CUT, pi])
            claims.append(
                Claim(
                    f"Fuel cut-off: the {label} saves fuel over {pi}",
                    f"{percent} %",
                    f"saves {saving:.2f} %",
                    saving >= _NEAR * percent,
                )
            )
    for pi in (_PAPERS_PI, _TUNED_PI):
        saving = -_change(results[_START_STOP, "MIMPC"], results[_START_STOP, pi])
        claims.append(
            Claim(f"Start/stop: the MIMPC saves fuel over {pi}", "none given", f"saves {saving:.2f} %", saving > 0)
        )
    for name in (_FUEL_CUT, _START_STOP):
        fuel, time = (
            _change(results[name, "MIMPC"], results[name, "optimum"], of) for of in ("fuel_corrected_g", "time_s")
        )
        ours = f"fuel {fuel:+.2f} %, time {time:+.2f} % (bar: 1 % each)"
        claims.append(
            Claim(f"{name.capitalize()}: the MIMPC is close to the optimum", "comparable", ours, max(fuel, time) <= 1)
        )
    fuel = _change(results[_RELAXED, "MIMPC"], results[_START_STOP, "MIMPC"])
    claims.append(
        Claim(
            "Start/stop: looser tracking saves the MIMPC fuel",
            "significantly",
            f"fuel {fuel:+.2f} % (bar: 1 %)",
            fuel <= -1,
        )
    )
    return findings


def horizon(lab: Lab) -> Findings:
    common = {
        "controller": "mimpc",
        "strategy": "start_stop",
        "beta": _SETTINGS[_START_STOP].mimpc_beta,
        "preview_m": None,
    }
    drives = lab.run("Horizon", {metres: lab.drive(**common, horizon_m=metres) for metres in _HORIZONS_M[::-1]})
    table = Table(
        "horizon", ["horizon (m)", *_COLUMNS], [[metres, *_figures(drives[metres])] for metres in _HORIZONS_M]
    )
    blocks = [page.heading("The length of the horizon"), page.table(table)]
    for column in (2, 3, 4, 6):
        values = [float(row[column] or 0) for row in table.rows]
        blocks.append(
            page.figure(curves({"MIMPC": (_HORIZONS_M, values)}, "horizon (m)", table.columns[column]), small=True)
        )
    blocks.append(page.figure(along_road({f"{metres} m": drives[metres].trace for metres in (50, 100, 400)})))
    error, fuel = (_change(drives[100], drives[50], figure) for figure in ("rms_error_kmh", "fuel_corrected_g"))
    longer, (short_ms, long_ms) = (
        _change(drives[400], drives[100]),
        (drives[m].summary["solve_ms"]["median"] for m in (50, 400)),
    )
    claims = [
        Claim("From 50 m to 100 m the tracking error falls", "by 74 %", f"rms {error:+.1f} %", error <= -74 * _NEAR),
        Claim("From 50 m to 100 m the fuel falls", "by 1.21 %", f"fuel {fuel:+.2f} %", fuel <= -1.21 * _NEAR),
        Claim(
            "Longer horizons use more fuel again", "none given", f"fuel {longer:+.2f} % from 100 m to 400 m", longer > 0
        ),
        Claim(
            "Solve time grows with the horizon",
            "significantly",
            f"{short_ms:g} to {long_ms:g} ms",
            long_ms > 2 * short_ms,
        ),
    ]
    return Findings(blocks, claims)


def _heuristic_settings(lab: Lab) -> dict[str, object]:
    setting = _SETTINGS[_START_STOP]
    return {
        "controller": "heuristic",
        "strategy": setting.strategy,
        "beta": setting.mimpc_beta,
        "sequence_beta": setting.optimum_beta,
        "sequence": None,
    }


def heuristic(lab: Lab) -> Findings:
    drives = lab.run(
        "Heuristic MPC", {"heuristic": lab.drive(**_heuristic_settings(lab))} | _rivals(lab, _SETTINGS[_START_STOP])
    )
    over_mimpc, over_optimum = (_change(drives["heuristic"], drives[other]) for other in ("MIMPC", "optimum"))
    its_ms, mimpc_ms = (drives[name].summary["solve_ms"]["median"] for name in ("heuristic", "MIMPC"))
    claims = [
        Claim(
            "The heuristic MPC uses less fuel than the MIMPC", "none given", f"fuel {over_mimpc:+.2f} %", over_mimpc < 0
        ),
        Claim(
            "The heuristic MPC is close to the optimum",
            "slightly worse",
            f"fuel {over_optimum:+.2f} % (bar: 1 %)",
            over_optimum <= 1,
        ),
        Claim(
            "The heuristic MPC solves faster",
            "dramatically",
            f"{its_ms:g} against {mimpc_ms:g} ms (bar: half)",
            2 * its_ms < mimpc_ms,
        ),
    ]
    return Findings([page.heading("The heuristic MPC"), *_comparison("heuristic", drives)], claims)


def changed_reference(road: Road, settings: Settings) -> tuple[Road, float]:
    """The road with a wave on the reference speed of its last part, and where that begins."""
    start_m = float(road.distance_m[round((1 - _CHANGED_SHARE) * len(road.grade))])
    wave = _CHANGE_MPS * np.sin(2 * np.pi * np.maximum(road.distance_m - start_m, 0) / _CHANGE_WAVE_M)
    reference, limits = road.reference_speed_mps, (settings.vehicle.min_speed_mps, settings.vehicle.max_speed_mps)
    inside = (reference >= limits[0]) & (reference <= limits[1])
    return replace(road, reference_speed_mps=np.where(inside, np.clip(reference + wave, *limits), reference)), start_m


def _drive_changed(planned_for: Road, road: Road, settings: Settings) -> Drive:
    sequence = offline_sequence(planned_for, settings) if settings.controller == "heuristic" else None
    return drive_road(road, settings, Mimpc(settings, sequence))


def robustness(lab: Lab) -> Findings:
    settings = lab.settings.changed(_heuristic_settings(lab))
    original = load_road(settings, lab.route)
    road, start_m = changed_reference(original, settings)
    variants = {"heuristic": settings, "MIMPC": settings.changed({"controller": "mimpc"})}
    drives = lab.run(
        "Robustness", {name: partial(_drive_changed, original, road, each) for name, each in variants.items()}
    )
    error, fuel, time = (
        _change(drives["heuristic"], drives["MIMPC"], of) for of in ("rms_error_kmh", "fuel_corrected_g", "time_s")
    )
    blocks = [
        page.heading("A reference that changes after departure"),
        page.text(
            f"From {start_m:,.0f} m on, a wave of ±{3.6 * _CHANGE_MPS:g} km/h and {_CHANGE_WAVE_M:,.0f} m is added"
            " to the reference; the paper does not give its change. The heuristic MPC keeps the sequence made for"
            " the original."
        ),
        *_comparison("robustness", drives),
    ]
    claims = [
        Claim(
            "With a changed reference the heuristic MPC tracks worse",
            "by 46.72 %",
            f"rms {error:+.1f} %",
            error >= _NEAR * 46.72,
        ),
        Claim(
            "Its fuel and time stay those of the MIMPC",
            "almost",
            f"fuel {fuel:+.2f} %, time {time:+.2f} % (bar: 1 % each)",
            max(abs(fuel), abs(time)) <= 1,
        ),
    ]
    return Findings(blocks, claims)
