"""What eco-cruise would save in traffic, against adaptive cruise control."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import NamedTuple

import numpy as np

from ecocoast_ros.records.accounting import end_speed_fuel_g
from ecocoast_ros.records.drive import Drive
from ecocoast_ros.reports import page
from ecocoast_ros.reports.plots import along_road
from ecocoast_ros.reports.table import Cell, Table
from ecocoast_ros.settings import Settings
from ecocoast_ros.settings.traffic import SUMO
from ecocoast_ros.simulation import simulate
from ecocoast_ros.studies.lab import Findings, Lab
from ecocoast_ros.vehicle import Vehicle

_STRATEGIES = ("fuel_cut", "eco_roll", "start_stop")
_SEEDS = 4
_LEAST_FOR_A_SHARE_G_KM = 5.0
_METHOD = (
    "acc holds 1.45 s + 6 m and cuts the fuel. eco may use 1 s + 5 m to 3 s + 15 m, and knows only the leader's past."
    " Both drive the dynamic plant with the same rule for the gears. Fuel includes restarts, and is corrected to the"
    " distance and the end speed of acc."
)
_BY_SEED = " SUMO's traffic answers to our vehicle, so two drives with one seed soon differ; each seed has its row."


class Match(NamedTuple):
    """Eco against acc."""

    acc_g: float
    saved_g: float
    saved_percent: float | None  # None where acc uses almost nothing
    behind_m: float  # at the end of a recorded leader's drive
    later_s: float  # at the end of the road


def match(acc: Drive, eco: Drive, vehicle: Vehicle) -> Match:
    ours, theirs = eco.summary, acc.summary
    stands_stopped = eco.trace["gear"][-1] == 0 and not eco.trace["engine_on"][-1]
    fuel_g = ours["fuel_g"] * (theirs["distance_m"] / ours["distance_m"] if ours["distance_m"] else 1.0)
    fuel_g += end_speed_fuel_g(vehicle, eco.trace["speed_mps"][-1], acc.trace["speed_mps"][-1])
    saved_g = float(theirs["fuel_g"] - fuel_g - stands_stopped * vehicle.powertrain.engine.restart_g)
    has_share = theirs["fuel_g"] > _LEAST_FOR_A_SHARE_G_KM * theirs["distance_m"] / 1000
    return Match(
        acc_g=theirs["fuel_g"],
        saved_g=saved_g,
        saved_percent=100 * saved_g / theirs["fuel_g"] if has_share else None,
        behind_m=theirs["distance_m"] - ours["distance_m"],
        later_s=ours["time_s"] - theirs["time_s"],
    )


def rival_of(settings: Settings) -> Settings:
    return settings.changed({"controller": "acc", "strategy": "fuel_cut"})


def savings_in_traffic(lab: Lab) -> Findings:
    settings, first = lab.settings.changed({"controller": "eco"}), lab.settings.sumo.seed
    seeds = [(first + k) % 2**31 for k in range(_SEEDS)] if settings.traffic == SUMO else [first]
    strategies = dict.fromkeys((settings.strategy, *_STRATEGIES))
    jobs: dict[tuple[str, int], Callable[[], Drive]] = {}
    for seed in seeds:
        seeded = settings.changed({"sumo.seed": seed})
        cases = {"acc": rival_of(seeded)} | {name: seeded.changed({"strategy": name}) for name in strategies}
        jobs |= {(name, seed): partial(simulate, case, lab.route) for name, case in cases.items()}
    drives = lab.run("Traffic", jobs)
    matches = {(name, seed): match(drives["acc", seed], drives[name, seed], settings.vehicle) for name, seed in drives}
    shown = {"acc": drives["acc", first], "eco": drives[settings.strategy, first]}
    return Findings([
        *_answer(settings, [matches[settings.strategy, seed] for seed in seeds], drives),
        page.table(_table(drives, matches, by_seed=len(seeds) > 1)),
        page.text(_METHOD + _BY_SEED * (len(seeds) > 1)),
        page.figure(along_road({name: drive.trace for name, drive in shown.items()})),
    ])  # fmt: skip


def _answer(settings: Settings, matches: list[Match], drives: Mapping[tuple[str, int], Drive]) -> list[page.Block]:
    shares = [each.saved_percent for each in matches if each.saved_percent is not None]
    values, unit = (shares, "%") if len(shares) == len(matches) else ([each.saved_g for each in matches], "g")
    amount = f"{np.mean(values):.1f} {unit}"
    spread = f" ({min(values):.1f} to {max(values):.1f} {unit} over {len(values)} seeds)" * (len(values) > 1)
    where = "In SUMO's traffic" if settings.traffic == SUMO else f"Behind {settings.traffic}"
    words = (
        f"{where}, with the {settings.vehicle.name} and {settings.strategy}, eco saves {amount}{spread} against acc."
    )
    if collisions := sum(drive.summary["collisions"] for drive in drives.values()):
        words += f" The drives had {collisions} collision{'s' * (collisions > 1)}, so their fuel means little."
    return [
        page.answer(words),
        page.tiles({"eco saves": amount}),
        page.notice("These are results of a model, not measurements on a vehicle."),
    ]


def _table(
    drives: Mapping[tuple[str, int], Drive], matches: Mapping[tuple[str, int], Match], *, by_seed: bool
) -> Table:
    columns = ["controller", *["seed"] * by_seed, "fuel (g)", "saving (%)", "behind acc (m)", "later (s)"]
    columns += ["least time gap (s)", "collisions", "under eco control (%)"]
    rows: list[list[Cell]] = []
    for (name, seed), drive in drives.items():
        summary, found = drive.summary, matches[name, seed]
        label: list[Cell] = [name if name == "acc" else f"eco, {name}", *[seed] * by_seed]
        against = [found.acc_g - found.saved_g, found.saved_percent, found.behind_m, found.later_s]
        rows.append([*label, *against, summary["least_time_gap_s"], summary["collisions"], 100 * summary["eco_share"]])
    return Table("savings", columns, rows)
