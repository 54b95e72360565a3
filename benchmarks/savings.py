"""Eco-cruise against its rivals, for any vehicles, under each strategy.

    python benchmarks/savings.py ROUTE VEHICLE... [--errors] [-p NAME=VALUE]

A vehicle of over 10 t drives at 80 ± 5 km/h, and the others at 75 ± 5 km/h. With --errors, each also drives on the
dynamic plant with its mass off by 15 % either way, a wind of 3 m/s either way, and a dead time that the controller
has wrong by 0.1 s. The last column is the processor time of eco's slowest step on the heavier drive. A second table
sums the savings over the vehicles, and says what share of that sum eco keeps with the errors. Mass and wind also
change what there is to save, so it gives eco's share of the ceiling for the true vehicle too.
"""

import argparse
import gc
import time
from collections.abc import Sequence
from itertools import chain

from ecocoast_ros.controllers import Situation
from ecocoast_ros.controllers.eco import Eco
from ecocoast_ros.reports.table import Table
from ecocoast_ros.routes import Route, load_route
from ecocoast_ros.settings import Settings, load_settings
from ecocoast_ros.simulation import simulate
from ecocoast_ros.solvers import Solution
from ecocoast_ros.studies.contest import BASE, Contest, compare
from ecocoast_ros.studies.lab import Lab
from ecocoast_ros.studies.rivals import cruising_stretches
from ecocoast_ros.wiring import load_road

STRATEGIES = ("fuel_cut", "eco_roll", "start_stop")
ERRORS = (
    {"dynamic": {"mass_error": 0.15, "headwind_mps": 3, "dead_time_s": 0.2}, "observer.dead_time_s": 0.1},
    {"dynamic": {"mass_error": -0.15, "headwind_mps": -3, "dead_time_s": 0.1}, "observer.dead_time_s": 0.2},
)


class TimedEco(Eco):
    worst_s = 0.0

    def decide(self, situation: Situation) -> Solution:
        started = time.thread_time()
        plan = super().decide(situation)
        self.worst_s = max(self.worst_s, time.thread_time() - started)
        return plan


def worst_step_ms(settings: Settings, route: Route) -> float:
    controller = TimedEco(settings)
    gc.freeze()
    simulate(settings, route, controller=controller)
    return 1000 * controller.worst_s


def kept(contests: dict[str, list[list[Contest]]]) -> Table:
    """From each strategy's contests: for each vehicle, the exact one and then those with errors."""
    rows = []
    for strategy, vehicles in (contests | {"all": list(chain(*contests.values()))}).items():
        exact, *wrong = zip(*vehicles, strict=True)
        for case, drives in zip(("heavier", "lighter"), wrong, strict=True):
            shares = (
                (percents(drives, "eco"), percents(exact, "eco")),
                (sum(each.saved_g("eco") for each in drives), sum(each.saved_g("eco") for each in exact)),
                (percents(drives, "eco"), percents(drives, "ceiling")),
            )
            rows.append([strategy, case, *(100 * part / whole if whole else None for part, whole in shares)])
    columns = ["strategy", "case", "of the percentages (%)", "of the grams (%)", "of the case's ceiling (%)"]
    return Table("kept", columns, rows)


def percents(contests: Sequence[Contest], rival: str) -> float:
    return sum(each.saved_percent(rival) or 0.0 for each in contests)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("route")
    parser.add_argument("vehicles", nargs="+")
    parser.add_argument("--errors", action="store_true")
    parser.add_argument("-p", action="append", default=[], metavar="NAME=VALUE")
    args = parser.parse_args()
    route, rows = load_route(args.route), []
    compared: dict[str, list[list[Contest]]] = {strategy: [] for strategy in STRATEGIES}
    for vehicle in args.vehicles:
        settings = load_settings(None, {"vehicle": vehicle})
        speed = {"set_speed_kmh": 80 if settings.vehicle.mass_kg > 10_000 else 75}
        settings = settings.changed(speed | dict(pair.split("=") for pair in args.p))
        stretches = cruising_stretches(load_road(settings, route), settings)
        cases = {strategy: settings.changed({"strategy": strategy}) for strategy in STRATEGIES}
        with Lab(settings, route) as lab:
            for strategy, contest in compare(lab, settings.vehicle.name, stretches, cases, ["pulse", "eco"]).items():
                saved = [contest.saved_percent(rival) for rival in ("pulse", "eco", "ceiling")]
                rows.append([settings.vehicle.name, strategy, contest.fuel_g(BASE), *saved])
                if args.errors:
                    wrong = {k: cases[strategy].changed({"plant": "dynamic"} | each) for k, each in enumerate(ERRORS)}
                    contests = compare(lab, "errors", stretches, wrong, ["eco"])
                    compared[strategy].append([contest, *contests.values()])
                    rows[-1] += [
                        *(each.saved_percent("eco") for each in contests.values()),
                        worst_step_ms(wrong[0], route),
                    ]
    columns = ["vehicle", "strategy", "rolling (g)", "pulse (%)", "eco (%)", "ceiling (%)"]
    columns += ["eco, heavier (%)", "eco, lighter (%)", "worst step (ms)"] * args.errors
    print(Table("savings", columns, rows).text())
    if args.errors:
        print(kept(compared).text())


if __name__ == "__main__":
    main()
