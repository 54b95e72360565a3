"""Studies by name, and their report."""

from collections.abc import Mapping
from dataclasses import replace
from itertools import takewhile
from pathlib import Path

from ecocoast_ros.core.road import Road
from ecocoast_ros.errors import InputError
from ecocoast_ros.files import refuse_used
from ecocoast_ros.reports import page
from ecocoast_ros.reports.answers import engine_remark, road_warning
from ecocoast_ros.reports.console import print_files
from ecocoast_ros.reports.results import open_folder, prepared
from ecocoast_ros.reports.table import Cell, Table, printable
from ecocoast_ros.routes import load_route
from ecocoast_ros.settings import Settings
from ecocoast_ros.settings.plants import PLANT_ERRORS
from ecocoast_ros.settings.traffic import check_traffic
from ecocoast_ros.simulation.optimum import require_stretch, with_set_speed
from ecocoast_ros.studies import offline, online
from ecocoast_ros.studies.lab import Findings, Lab
from ecocoast_ros.studies.savings import savings
from ecocoast_ros.studies.traffic import savings_in_traffic
from ecocoast_ros.wiring import load_road, make_traffic

_PAPER = {
    "pareto": offline.pareto,
    "switch-cost": offline.switch_cost,
    "controllers": online.controllers,
    "horizon": online.horizon,
    "heuristic": online.heuristic,
    "robustness": online.robustness,
}


def run_study(name: str, settings: Settings, scheduler: str | None = None) -> None:
    if settings.traffic and name != "savings":
        raise InputError("traffic: the paper's experiments have none; it is for the study savings")
    check_traffic(settings.traffic, in_graph=False, realtime=False, can=None)
    make_traffic(settings)  # a bad file is refused before any drive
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
    saving = savings_in_traffic if settings.traffic else savings
    studies = _PAPER if name == "all" else {name: (_PAPER | {"savings": saving})[name]}
    with Lab(settings, route, scheduler) as lab:
        findings = {study: run(lab) for study, run in studies.items()}

    blocks = _claim_blocks(findings, settings, road) + [block for found in findings.values() for block in found.blocks]
    # What the road is goes right below the answer.
    opening = list(takewhile(lambda block: block[0] in ("answer", "tiles"), blocks))
    warnings = [page.notice(road_warning(warning)) for warning in road.warnings]
    if settings.vehicle.engine_notes:
        warnings.append(page.notice(engine_remark(settings.vehicle.engine_notes)))
    about_road = [*warnings, page.road_notice(route.name, route.generated)]
    blocks = [*opening, *about_road, *blocks[len(opening) :], *page.road_notes(road.notes)]
    folder = open_folder(settings, f"study-{name}")
    page.write_report(folder, "What eco-cruise saves" if name == "savings" else "The paper's experiments", blocks)
    for kind, words in opening:
        if kind == "answer":
            print(printable(words), end="\n\n")
    print(next(block for kind, block in blocks if kind == "table").text())
    for _, words in warnings:
        print(printable(words))
    print_files(folder)


def _claim_blocks(findings: Mapping[str, Findings], settings: Settings, road: Road) -> list[page.Block]:
    rows: list[list[Cell]] = [
        [*claim, _group_title(study, found)] for study, found in findings.items() for claim in found.claims
    ]
    if not rows:
        return []
    holding = sum(claim.reproduces for found in findings.values() for claim in found.claims)
    columns = ["the paper's claim", "its figure", "our figure", "reproduces", "study"]
    blocks = [
        page.answer(
            f"{holding} of the paper's {len(rows)} claims {'reproduces' if holding == 1 else 'reproduce'} on"
            f" {road.name}{' (generated)' * road.generated}, with the vehicle {settings.vehicle.name}."
        ),
        page.table(Table("claims", columns, rows, is_grouped=True)),
        page.text(
            "All our figures are from this run. One of the paper's reproduces if ours reaches three quarters of it,"
            " and two costs are the same within 0.5 %. Fuel is compared after correcting it to the reference speed at"
            " the end of the road."
        ),
    ]
    if share := (road.outside > 0).mean():
        blocks.append(
            page.notice(f"The figures include the {share:.0%} of this road that the simulated driver drives.")
        )
    return blocks


def _group_title(study: str, found: Findings) -> str:
    """The heading of the study's own section, and the name that runs it alone."""
    return next((f"{words} ({study})" for kind, words in found.blocks if kind == "heading"), study)
