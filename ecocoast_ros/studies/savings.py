"""What eco-cruise would save on a road, against cruise control, today's rules and the optimum."""

import random
from collections.abc import Callable, Hashable, Mapping
from functools import partial
from typing import TypeVar

import numpy as np

from ecocoast_ros.core.road import Road
from ecocoast_ros.errors import NoFeasiblePlan
from ecocoast_ros.reports import page
from ecocoast_ros.reports.plots import along_road, curves
from ecocoast_ros.reports.table import Cell, Table
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation.optimum import require_stretch
from ecocoast_ros.studies.lab import Findings, Lab, change_percent
from ecocoast_ros.studies.rivals import Outcome, ceiling, cruising_stretches, driven
from ecocoast_ros.wiring import load_road

Case = TypeVar("Case", bound=Hashable)
RIVALS = ("cruise", "rules", "eco", "ceiling")
_BANDS_KMH = (2.0, 3.5, 5.0, 7.5, 10.0)
_SEEDS = range(6)
_ERRORS = {"mass_error": 0.15, "drag_error": 0.1, "headwind_mps": 3.0}  # each is drawn from within ± this
_ERROR_ROAD_M = 15_000.0
_FOLLOWING = (
    " Cruise control follows every change of the route's speed here, which costs it fuel;"
    " --set-speed-kmh compares at a steady speed."
)


def compare(
    lab: Lab, title: str, stretches: tuple[Road, ...], cases: Mapping[Case, Settings]
) -> dict[Case, dict[str, Outcome]]:
    """The four rivals in each case."""
    cruises = lab.run(
        f"{title}: cruise", {case: partial(driven, stretches, _as_cruise(each)) for case, each in cases.items()}
    )
    jobs: dict[tuple[Case, str], Callable[[], Outcome]] = {}
    for rival in ("eco", "ceiling", "rules"):  # the slowest first, so that the cores finish together
        for case, settings in cases.items():
            if rival == "ceiling":
                goal = cruises[case].account.time_s, cruises[case].end_speeds_mps
                jobs[case, rival] = partial(ceiling, stretches, settings, *goal)
            else:
                jobs[case, rival] = partial(driven, stretches, settings.changed({"controller": rival}))
    results = lab.run(title, jobs)
    return {case: {"cruise": cruises[case]} | {rival: results[case, rival] for rival in RIVALS[1:]} for case in cases}


def _as_cruise(settings: Settings) -> Settings:
    """The car of today has fuel cut-off and no band, whatever its rivals have."""
    strategy = "baseline" if settings.strategy == "baseline" else "fuel_cut"
    return settings.changed({"controller": "cruise", "strategy": strategy, "band_kmh": Settings().band_kmh})


def equal_time_fuel(outcomes: Mapping[str, Outcome]) -> dict[str, float]:
    """What each would use in the time of cruise control. A second is worth to all what it is to the optimum."""
    time_s, price = outcomes["cruise"].account.time_s, outcomes["ceiling"].price_gps
    return {rival: each.account.fuel_g + price * (each.account.time_s - time_s) for rival, each in outcomes.items()}


def savings_percent(outcomes: Mapping[str, Outcome]) -> dict[str, float]:
    fuel = equal_time_fuel(outcomes)
    return {rival: 0.0 - change_percent(grams, fuel["cruise"]) for rival, grams in fuel.items()}


def savings(lab: Lab) -> Findings:
    settings = lab.settings.changed({"plant": "paper"})
    road = load_road(settings, lab.route)
    require_stretch(road)
    if not (stretches := cruising_stretches(road, settings)):
        raise NoFeasiblePlan(f"{road.name}: cruise control keeps the speed limits on no stretch, so nothing compares")
    bands = sorted({*_BANDS_KMH, settings.band_kmh})
    results = compare(lab, "Bands", stretches, {band: settings.changed({"band_kmh": band}) for band in bands})
    chosen, eco_m = results[settings.band_kmh], sum(stretch.length_m for stretch in stretches)
    saved = {band: savings_percent(outcomes) for band, outcomes in results.items()}
    speed = f"{settings.set_speed_kmh:g} km/h" if settings.set_speed_kmh else "the route's speeds"
    caveat = "" if settings.set_speed_kmh else _FOLLOWING
    rows = [[band, *row] for band, outcomes in results.items() for row in _rows(outcomes)]
    series = {rival: (bands, [saved[band][rival] for band in bands]) for rival in RIVALS[1:]}
    return Findings([
        page.text(
            f"With the {settings.vehicle.name} and {settings.strategy} at {speed} ± {settings.band_kmh:g} km/h,"
            f" eco saves {saved[settings.band_kmh]['eco']:.1f} % of the fuel of cruise control over the"
            f" {eco_m / 1000:,.1f} km under eco control, which are {100 * eco_m / road.length_m:.0f} % of the road."
        ),
        page.notice("These are results of a model, not measurements on a vehicle." + caveat),
        page.table(Table("savings", _COLUMNS, _rows(chosen))),
        page.text(
            "Each stretch is driven alone. Fuel is corrected to the reference speed at its end, and to the time of"
            " cruise control at the ceiling's price of time. The ceiling knows the whole road, pays the same for a"
            " restart, and has no minimum times in seconds. The last three columns split the saving. The plot shows"
            " the longest stretch."
        ),
        page.figure(along_road({rival: outcome.sample for rival, outcome in chosen.items()})),
        page.heading("The width of the band"),
        page.figure(curves(series, "band (± km/h)", "saving (%)")),
        page.table(Table("savings_by_band", ["band (± km/h)", *_COLUMNS], rows)),
        *_under_errors(lab, max(stretches, key=lambda stretch: stretch.length_m), settings),
    ])  # fmt: skip


_COLUMNS = ["controller", "fuel at equal time (g)", "saving (%)", "time (s)", "restarts per 10 km"]
_COLUMNS += ["idle fuel saved (g)", "braking avoided (g)", "rest (g)"]


def _rows(outcomes: Mapping[str, Outcome]) -> list[list[Cell]]:
    fuel, saved, cruise = (
        equal_time_fuel(outcomes),
        savings_percent(outcomes),
        outcomes["cruise"].account,
    )
    rows: list[list[Cell]] = []
    for rival, (account, *_) in outcomes.items():
        idle, braking = cruise.idle_g - account.idle_g, cruise.braking_g - account.braking_g
        split = [idle, braking, fuel["cruise"] - fuel[rival] - idle - braking]
        rows.append(
            [rival, fuel[rival], saved[rival], account.time_s, 1e4 * account.restarts / account.distance_m, *split]
        )
    return rows


def _under_errors(lab: Lab, stretch: Road, settings: Settings) -> list[page.Block]:
    stretch = stretch.part(0, stretch.step_at(stretch.distance_m[0] + _ERROR_ROAD_M) + 1)
    draws = {}
    for seed in _SEEDS:
        chance = random.Random(seed)
        draws[seed] = {name: chance.uniform(-most, most) for name, most in _ERRORS.items()}
    cases = {
        seed: settings.changed({"plant": "dynamic", "dynamic": {"seed": seed, **errors}})
        for seed, errors in draws.items()
    }
    results = compare(lab, "Model errors", (stretch,), cases)
    saved = np.array([list(savings_percent(results[seed]).values())[1:] for seed in _SEEDS])
    rows: list[list[Cell]] = [[seed, *draws[seed].values(), *saved[seed].tolist()] for seed in _SEEDS]
    for label, values in (("least", saved.min(0)), ("mean", saved.mean(0)), ("most", saved.max(0))):
        rows.append([label, *[None] * len(_ERRORS), *values.tolist()])
    columns = ["seed", "mass error", "drag error", "headwind (m/s)", *(f"{rival} saves (%)" for rival in RIVALS[1:])]
    return [
        page.heading("With errors in the model"),
        page.text(
            f"On the dynamic plant, with delays and noise, over {stretch.length_m / 1000:.1f} km of the longest"
            " stretch. Only the ceiling is told the errors."
        ),
        page.table(Table("savings_with_errors", columns, rows)),
    ]
