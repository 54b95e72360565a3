"""What eco-cruise would save on a road, against cruise control, rules without a preview, and the optimum."""

import random
from collections.abc import Mapping

import numpy as np

from ecocoast_ros.core.road import Road
from ecocoast_ros.errors import NoFeasiblePlan
from ecocoast_ros.reports import page
from ecocoast_ros.reports.plots import Band, along_road, curves
from ecocoast_ros.reports.table import Cell, Table
from ecocoast_ros.settings import Settings
from ecocoast_ros.simulation.optimum import require_stretch
from ecocoast_ros.studies.contest import BASE, Contest, compare
from ecocoast_ros.studies.lab import Findings, Lab
from ecocoast_ros.studies.rivals import cruising_stretches
from ecocoast_ros.vehicle.engine import RESTART_AS_IDLE_S
from ecocoast_ros.wiring import load_road

_STRATEGIES = ("fuel_cut", "eco_roll", "start_stop")
_SAVERS = ("pulse", "rules", "eco", "ceiling")
_BANDS_KMH = (2.0, 3.5, 5.0, 7.5, 10.0)
_RESTART_FACTORS = (0.0, 1.0, 3.0)
_SEEDS = range(6)
_ERRORS = {"mass_error": 0.15, "drag_error": 0.1, "headwind_mps": 3.0}  # each is drawn from within ± this
_ERROR_ROAD_M = 8000.0
_COLUMNS = ["controller", "fuel at equal time (g)", "saving (%)", "time (s)", "restarts per 10 km"]
_COLUMNS += ["idle fuel saved (g)", "braking avoided (g)", "rest (g)", "saving (g)"]
_FOLLOWING = (
    " Cruise control follows every change of the route's speed here, which costs it fuel;"
    " --set-speed-kmh compares at a steady speed."
)
_METHOD = (
    "Every saving is against rolling: a cruise control that cuts the fuel on the overrun and brakes only at the top of"
    " the band. cruise brakes at the set speed, and pulse is a blind pulse and glide at the best of five torques. All"
    " have the same gearbox. Each stretch is driven alone. Fuel includes restarts, and is corrected to the reference"
    " speed at the end, and to the time of rolling at the ceiling's price of time. The ceiling knows the whole road and"
    " has no shortest phases. Idle fuel, braking and the rest add up to the saving. The plot shows the longest stretch."
)


def savings(lab: Lab) -> Findings:
    settings = lab.settings.changed({"plant": "paper"})
    road = load_road(settings, lab.route)
    require_stretch(road)
    if not (stretches := cruising_stretches(road, settings)):
        raise NoFeasiblePlan(f"{road.name}: cruise control keeps the speed limits on no stretch, so nothing compares")
    cases = {name: settings.changed({"strategy": name}) for name in dict.fromkeys((*_STRATEGIES, settings.strategy))}
    contests = compare(lab, "Strategies", stretches, cases)
    chosen = contests[settings.strategy]
    tuned = settings.changed({"pulse.torque_nm": chosen.pulse_nm})
    samples = {rival: chosen.outcomes[rival].sample for rival in (BASE, "pulse", "eco", "ceiling")}
    return Findings([
        *_answer(chosen, road),
        page.table(Table("savings", _COLUMNS, _rows(chosen))),
        page.text(_METHOD),
        page.figure(along_road(samples, band=Band(settings.vehicle, settings.band_kmh))),
        *_by_strategy(contests),
        *_by_restart_fuel(lab, stretches, contests["start_stop"]),
        *_by_band(lab, stretches, tuned),
        *_under_errors(lab, max(stretches, key=lambda stretch: stretch.length_m), tuned),
    ])  # fmt: skip


def _amount(contest: Contest, rival: str) -> str:
    percent = contest.saved_percent(rival)
    return f"{contest.saved_g(rival):z,.1f} g" if percent is None else f"{percent:z.1f} %"


def _answer(contest: Contest, road: Road) -> list[page.Block]:
    settings, eco_m = contest.settings, contest.outcomes["eco"].account.distance_m
    speed = f"{settings.set_speed_kmh:g} km/h" if settings.set_speed_kmh else "the route's speeds"
    words = (
        f"With the {settings.vehicle.name} and {settings.strategy} at {speed} ± {settings.band_kmh:g} km/h, eco saves"
        f" {_amount(contest, 'eco')} of fuel against cruise control over the {eco_m / 1000:,.1f} km under eco control,"
        f" which are {100 * eco_m / road.length_m:.0f} % of the road. Pulse and glide without a preview saves"
        f" {_amount(contest, 'pulse')}."
    )
    if not contest.has_shares:
        words += " No share is given, because cruise control uses almost no fuel on this road."
    figures = {"eco saves": "eco", "without a preview": contest.best_blind, "the ceiling": "ceiling"}
    warnings = dict.fromkeys(warning for rival in ("eco", BASE) for warning in contest.outcomes[rival].warnings)
    return [
        page.answer(" ".join([words, *warnings])),
        page.tiles({label: _amount(contest, rival) for label, rival in figures.items()}),
        page.notice(
            "These are results of a model, not measurements on a vehicle."
            + ("" if settings.set_speed_kmh else _FOLLOWING)
        ),
    ]


def _rows(contest: Contest) -> list[list[Cell]]:
    base = contest.outcomes[BASE].account
    rows: list[list[Cell]] = []
    for rival, (account, *_) in contest.outcomes.items():
        idle, braking, saved = base.idle_g - account.idle_g, base.braking_g - account.braking_g, contest.saved_g(rival)
        figures = [contest.saved_percent(rival), account.time_s, 1e4 * account.restarts / account.distance_m]
        rows.append([rival, contest.fuel_g(rival), *figures, idle, braking, saved - idle - braking, saved])
    return rows


def _side_by_side(name: str, first: str, contests: Mapping[str, Contest] | Mapping[float, Contest]) -> page.Block:
    """A row for each contest, in shares if all have them and else in grams."""
    in_shares = all(contest.has_shares for contest in contests.values())
    savers = [rival for rival in _SAVERS if all(rival in contest.outcomes for contest in contests.values())]
    rows: list[list[Cell]] = []
    for label, contest in contests.items():
        scale = 100 / contest.fuel_g(BASE) if in_shares else 1.0
        grams = [*map(contest.saved_g, savers), contest.saved_g("eco", against=contest.best_blind)]
        rows.append([label, *(scale * each for each in grams)])
    unit = "%" if in_shares else "g"
    columns = [first, *(f"{rival} saves ({unit})" for rival in savers), f"the preview's worth ({unit})"]
    return page.table(Table(name, columns, rows))


def _by_strategy(contests: Mapping[str, Contest]) -> list[page.Block]:
    return [
        page.heading("Every strategy"),
        page.text(
            "Production trucks and dual-clutch cars can do eco_roll; few vehicles let a bus stop their engine. The"
            " preview's worth is what eco saves beyond the better of rolling and pulse."
        ),
        _side_by_side("savings_by_strategy", "strategy", contests),
    ]


def _by_restart_fuel(lab: Lab, stretches: tuple[Road, ...], stopping: Contest) -> list[page.Block]:
    settings, engine = (
        stopping.settings.changed({"pulse.torque_nm": stopping.pulse_nm}),
        stopping.settings.vehicle.powertrain.engine,
    )
    usual_g = engine.restart_g or RESTART_AS_IDLE_S * engine.idle_g_s
    grams = [min(factor * usual_g, 100.0) for factor in _RESTART_FACTORS]
    cases = {each: settings.changed({"vehicle.restart_fuel_g": each}) for each in grams}
    assumed = (
        ""
        if engine.restart_g
        else f" This vehicle counts none, so {RESTART_AS_IDLE_S:g} s of idling stand for the usual."
    )
    return [
        page.heading("If a restart costs nothing, or three times as much"),
        page.text(f"With start_stop. A restart's fuel is an assumption, and each controller is told it.{assumed}"),
        _side_by_side(
            "savings_by_restart",
            "restart (g)",
            compare(lab, "Restarts", stretches, cases, ["pulse", "eco"], tries_torques=False),
        ),
    ]


def _by_band(lab: Lab, stretches: tuple[Road, ...], settings: Settings) -> list[page.Block]:
    bands = sorted({*_BANDS_KMH, settings.band_kmh})
    cases = {band: settings.changed({"band_kmh": band}) for band in bands}
    contests = compare(lab, "Bands", stretches, cases, tries_torques=False)
    in_shares = all(contest.has_shares for contest in contests.values())
    saved = Contest.saved_percent if in_shares else Contest.saved_g
    series = {rival: (bands, [saved(contests[band], rival) or 0.0 for band in bands]) for rival in _SAVERS}
    rows = [[band, *row] for band, contest in contests.items() for row in _rows(contest)]
    return [
        page.heading("The width of the band"),
        page.figure(curves(series, "band (± km/h)", "saving (%)" if in_shares else "saving (g)")),
        page.table(Table("savings_by_band", ["band (± km/h)", *_COLUMNS], rows)),
    ]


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
    contests = compare(lab, "Model errors", (stretch,), cases, _SAVERS, tries_torques=False)
    in_shares = all(contest.has_shares for contest in contests.values())
    saving = Contest.saved_percent if in_shares else Contest.saved_g
    saved = np.array([[saving(contests[seed], rival) for rival in _SAVERS] for seed in _SEEDS])
    rows: list[list[Cell]] = [[seed, *draws[seed].values(), *saved[seed].tolist()] for seed in _SEEDS]
    for label, values in (("least", saved.min(0)), ("mean", saved.mean(0)), ("most", saved.max(0))):
        rows.append([label, *[None] * len(_ERRORS), *values.tolist()])
    savers = (f"{rival} saves ({'%' if in_shares else 'g'})" for rival in _SAVERS)
    return [
        page.heading("With errors in the model"),
        page.text(
            f"On the dynamic plant, with delays and noise, over {stretch.length_m / 1000:.1f} km of the longest"
            " stretch. Only the ceiling is told the errors."
        ),
        page.table(Table("savings_with_errors", ["seed", "mass error", "drag error", "headwind (m/s)", *savers], rows)),
    ]
