"""The search behind the PI controller's default gains.

    python benchmarks/tune_pi.py [ROUTE]

On a grid of gains, it finds those that use the least fuel while they track within 1.5 km/h rms. Fuel is the mean of
both strategies, corrected to the reference's end speed and trip time, so that driving slowly earns nothing.
"""

import sys
from itertools import product

import numpy as np

from ecocoast_ros.controllers.pacing import steady_price
from ecocoast_ros.reports.table import Table
from ecocoast_ros.routes import load_route
from ecocoast_ros.settings import Settings
from ecocoast_ros.solvers.lattice.planner import Planner
from ecocoast_ros.solvers.lattice.task import Comfort
from ecocoast_ros.studies.lab import Lab
from ecocoast_ros.wiring import load_road

PROPORTIONAL = (0.1, 0.18, 0.25, 0.35, 0.5, 0.7, 1, 1.5, 2, 3, 4)
INTEGRAL = (0.0001, 0.001, 0.003, 0.01, 0.03, 0.1, 0.3, 1)
WORST_ERROR_KMH = 1.5
STRATEGIES = ("fuel_cut", "start_stop")


def main() -> None:
    route = load_route(sys.argv[1] if len(sys.argv) > 1 else None)
    with Lab(Settings(controller="pi"), route) as lab:
        jobs = {
            (p, i, strategy): lab.drive(strategy=strategy, pi={"proportional_per_s": p, "integral_per_s2": i})
            for p, i, strategy in product(PROPORTIONAL, INTEGRAL, STRATEGIES)
        }
        drives = lab.run("gains", jobs)
    road = load_road(lab.settings, route)
    trip_s = float((np.diff(road.distance_m) / road.reference_speed_mps[:-1]).sum())
    vehicle = lab.settings.vehicle
    price = steady_price(
        Planner(vehicle.powertrain, "baseline", Comfort()), vehicle.model("baseline"), road.length_m / trip_s
    )
    rows = []
    for p, i in product(PROPORTIONAL, INTEGRAL):
        summaries = [drives[p, i, strategy].summary for strategy in STRATEGIES]
        fuel = np.mean([s["fuel_corrected_g"] + price * (s["time_s"] - trip_s) for s in summaries])
        if max(s["rms_error_kmh"] for s in summaries) <= WORST_ERROR_KMH:
            rows.append(
                [fuel, float(p), float(i), *(s[name] for name in ("fuel_g", "rms_error_kmh") for s in summaries)]
            )
    columns = [
        "corrected g",
        "P",
        "I",
        *(f"{name}, {strategy}" for name in ("g", "rms km/h") for strategy in STRATEGIES),
    ]
    print(route.name, Table("gains", columns, sorted(rows)[:8]).text(), sep="\n")


if __name__ == "__main__":
    main()
