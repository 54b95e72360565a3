"""Eco-cruise against its rivals at 75 ± 5 km/h, on any roads.

    python benchmarks/savings.py ROUTE... [--errors] [-p NAME=VALUE]

With --errors it runs on the dynamic plant, with the mass off by 15 % either way, a 3 m/s headwind and noise.
"""

import argparse

from ecocoast_ros.reports.table import Table
from ecocoast_ros.routes import load_route
from ecocoast_ros.settings import load_settings
from ecocoast_ros.studies.lab import Lab
from ecocoast_ros.studies.rivals import cruising_stretches
from ecocoast_ros.studies.savings import compare, savings_percent
from ecocoast_ros.wiring import load_road


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("routes", nargs="+")
    parser.add_argument("--errors", action="store_true")
    parser.add_argument("-p", action="append", default=[], metavar="NAME=VALUE")
    args = parser.parse_args()
    settings = load_settings(None, {"set_speed_kmh": 75} | dict(pair.split("=") for pair in args.p))
    cases = {"exact": settings}
    if args.errors:
        cases = {
            f"mass {error:+.0%}": settings.changed(
                {"plant": "dynamic", "dynamic": {"mass_error": error, "headwind_mps": 3}}
            )
            for error in (-0.15, 0.15)
        }
    rows = []
    for name in args.routes:
        route = load_route(name)
        stretches = cruising_stretches(load_road(settings, route), settings)
        with Lab(settings, route) as lab:
            for case, outcomes in compare(lab, route.name, stretches, cases).items():
                saved, eco = savings_percent(outcomes), outcomes["eco"].account
                late_s = eco.time_s - outcomes["cruise"].account.time_s
                rows.append([route.name, case, eco.distance_m / 1000, saved["rules"], saved["eco"], saved["ceiling"]])
                rows[-1] += [100 * saved["eco"] / saved["ceiling"], late_s, 1e4 * eco.restarts / eco.distance_m]
    columns = ["road", "plant", "km", "rules %", "eco %", "ceiling %", "share %", "eco late s", "restarts/10 km"]
    print(Table("savings", columns, rows).text())


if __name__ == "__main__":
    main()
