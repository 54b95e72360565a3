"""Studies by name, and their report."""

from dataclasses import replace
from pathlib import Path

from ecocoast_ros.files import refuse_used
from ecocoast_ros.reports import page
from ecocoast_ros.reports.console import print_files
from ecocoast_ros.reports.results import open_folder, prepared
from ecocoast_ros.reports.table import Table
from ecocoast_ros.routes import load_route
from ecocoast_ros.settings import Settings
from ecocoast_ros.settings.plants import PLANT_ERRORS
from ecocoast_ros.simulation.optimum import require_stretch, with_set_speed
from ecocoast_ros.studies import offline, online
from ecocoast_ros.studies.lab import Lab
from ecocoast_ros.studies.savings import savings
from ecocoast_ros.wiring import load_road

_PAPER = {
    "pareto": offline.pareto,
    "switch-cost": offline.switch_cost,
    "controllers": online.controllers,
    "horizon": online.horizon,
    "heuristic": online.heuristic,
    "robustness": online.robustness,
}


def run_study(name: str, settings: Settings) -> None:
    # Each experiment chooses its own plant and errors.
    exact = {"dynamic": dict.fromkeys(PLANT_ERRORS, 0.0)}
    settings = replace(prepared(settings), realtime=False, can=None, plant="paper", solver="fast").changed(exact)
    route = load_route(settings.route, settings.reading)
    if route.reference_speed_mps is None and name in ("pareto", "savings"):
        settings = with_set_speed(settings)
    road = load_road(settings, route)
    require_stretch(road)
    if settings.out:
        refuse_used(Path(settings.out))
    studies = _PAPER.values() if name == "all" else [(_PAPER | {"savings": savings})[name]]
    with Lab(settings, route) as lab:
        findings = [study(lab) for study in studies]

    blocks = [page.road_notice(route.name, route.generated)]
    if claims := [claim for found in findings for claim in found.claims]:
        blocks += [
            page.table(Table("claims", ["the paper's claim", "its figure", "our figure", "reproduces"], claims)),
            page.text(
                f"Vehicle: {settings.vehicle.name}. All our figures are from this run. One of the paper's reproduces"
                " if ours reaches three quarters of it, and two costs are the same within 0.5 %. Fuel is compared after"
                " correcting it to the reference speed at the end of the road."
            ),
        ]
        if share := (road.outside > 0).mean():
            blocks.append(
                page.notice(f"The figures include the {share:.0%} of this road that the simulated driver drives.")
            )
    blocks += [block for found in findings for block in found.blocks]
    folder = open_folder(settings, f"study-{name}")
    page.write_report(folder, "What eco-cruise saves" if name == "savings" else "The paper's experiments", blocks)
    print(next(block for kind, block in blocks if kind == "table").text())
    print_files(folder)
