"""The paper's offline experiments: the Pareto fronts and the switch penalty."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ecocoast_ros.core.arrays import runs
from ecocoast_ros.errors import NoFeasiblePlan
from ecocoast_ros.reports import page
from ecocoast_ros.reports.plots import along_road, curves, thinned
from ecocoast_ros.reports.table import Cell, Table
from ecocoast_ros.routes import load_route
from ecocoast_ros.simulation import Drive
from ecocoast_ros.studies.lab import Claim, Findings, Lab, change_percent
from ecocoast_ros.vehicle.description import PAPER_STRATEGIES

_BETAS = (0.1, 0.4, 0.5, 0.55, 0.6, 0.7, 0.8, 0.9)
_SAMPLE_BETA = 0.6
_ALPHAS = (0.0, 0.004, 0.02, 0.1, 0.5, 2.0)
_SAME_PERCENT = 0.5


def _attempt(job: Callable[[], Drive]) -> Drive | str:
    """A heavy vehicle may not get back to its first speed on one of the roads; the others still count."""
    try:
        drive = job()
    except NoFeasiblePlan as error:
        return str(error)
    return Drive(thinned(drive.trace), drive.summary)


def pareto(lab: Lab) -> Findings:
    routes = {name: load_route(name) for name in ("hill", "chongqing-like") if name != lab.route.name}
    jobs = {
        (name, strategy, beta): partial(
            _attempt, lab.optimum("time", route=route, strategy=strategy, beta=beta, min_off_steps=1)
        )
        for name, route in (routes | {lab.route.name: None}).items()
        for strategy in PAPER_STRATEGIES
        for beta in _BETAS
    }
    results = lab.run("Pareto fronts", jobs)
    findings = Findings([page.heading("Fuel against time")])
    findings.blocks.append(
        page.text("The whole-route optimum of the time cost, with no minimum off time, as in the paper.")
    )
    rows: list[list[Cell]] = []
    for name in (*routes, lab.route.name):
        drives = {key[1:]: result for key, result in results.items() if key[0] == name and isinstance(result, Drive)}
        if len(drives) < len(PAPER_STRATEGIES) * len(_BETAS):
            findings.blocks.append(
                page.notice(next(r for key, r in results.items() if key[0] == name and isinstance(r, str)))
            )
            continue
        label = f"{name} (generated)" if name in routes or lab.route.generated else name
        front = {
            figure: {
                strategy: [drives[strategy, beta].summary[figure] for beta in _BETAS] for strategy in PAPER_STRATEGIES
            }
            for figure in ("time_s", "fuel_g", "cost")
        }
        series = {strategy: (front["time_s"][strategy], front["fuel_g"][strategy]) for strategy in PAPER_STRATEGIES}
        findings.blocks += [
            page.figure(curves(series, "time (s)", "fuel (g)", f"{label}, β from {_BETAS[0]} to {_BETAS[-1]}")),
            page.text(f"{label} at β = {_SAMPLE_BETA}:"),
            page.figure(along_road({strategy: drives[strategy, _SAMPLE_BETA].trace for strategy in PAPER_STRATEGIES})),
        ]
        findings.claims += _front_claims(label, front["cost"])
        figures = ("cost", "fuel_g", "time_s", "restarts")
        rows += [[label, *key, *(drive.summary[figure] for figure in figures)] for key, drive in drives.items()]
        if name == lab.route.name:
            findings.claims.append(_restart_claim(drives["start_stop", _SAMPLE_BETA]))
    findings.blocks.append(
        page.table(Table("pareto", ["road", "strategy", "β", "cost", "fuel (g)", "time (s)", "restarts"], rows))
    )
    return findings


def _front_claims(road: str, cost: dict[str, list[float]]) -> list[Claim]:
    baseline, fuel_cut, start_stop = (np.array(cost[strategy]) for strategy in PAPER_STRATEGIES)
    lead = 100 * (1 - start_stop / np.minimum(baseline, fuel_cut))
    # The paper grants fuel cut-off a moderate gain where fuel weighs most.
    gains = 100 * (1 - fuel_cut / baseline)
    gap = float(np.abs(gains[:-1]).max())
    return [
        Claim(
            f"{road}: start/stop beats the baseline and fuel cut-off",
            "at every β",
            f"cost lower by {lead.min():.2f} to {lead.max():.2f} %",
            bool(lead.min() > -0.01 and lead.max() > _SAME_PERCENT),
        ),
        Claim(
            f"{road}: fuel cut-off does as the baseline, unless fuel weighs most",
            "the same",
            f"cost within {gap:.2f} % up to β {_BETAS[-2]}, {gains[-1]:.2f} % lower at {_BETAS[-1]}",
            gap <= _SAME_PERCENT,
        ),
    ]


def _restart_claim(drive: Drive) -> Claim:
    summary, time_s = drive.summary, drive.trace["time_s"]
    shortest = min(
        (time_s[last] - time_s[first] for first, last in runs(drive.trace["engine_on"][:-1] == 0)), default=np.inf
    )
    return Claim(
        "The cost of a restart alone prevents frequent start/stop",
        "no discomfort",
        f"{summary['restarts']} restarts in {summary['time_s']:.0f} s, shortest off phase {shortest:.1f} s (bar: 3 s)",
        bool(shortest >= 3),
    )


def switch_cost(lab: Lab) -> Findings:
    objectives = {"time": 0.9, "tracking": 0.7}
    jobs = {
        (name, alpha): partial(_attempt, lab.optimum(name, alpha, strategy="fuel_cut", beta=beta, min_off_steps=1))
        for name, beta in objectives.items()
        for alpha in _ALPHAS
    }
    results = lab.run("Switch penalty", jobs)
    findings = Findings([page.heading("The switch penalty α of fuel cut-off")])
    rows: list[list[Cell]] = []
    for name, beta in objectives.items():
        drives = {alpha: drive for alpha in _ALPHAS if isinstance(drive := results[name, alpha], Drive)}
        if len(drives) < len(_ALPHAS):
            findings.blocks.append(page.notice(str(results[name, _ALPHAS[0]])))
            continue
        cut_m = {
            alpha: float(np.diff(d.trace["distance_m"]) @ (1 - d.trace["engine_on"][:-1]))
            for alpha, d in drives.items()
        }
        figures = ("switches", "fuel_g", "fuel_corrected_g", "time_s")
        rows += [
            [name, beta, a, cut_m[a], *(drive.summary[figure] for figure in figures)] for a, drive in drives.items()
        ]
        free, dear = drives[_ALPHAS[0]].summary, drives[_ALPHAS[-1]].summary
        span = f"α {_ALPHAS[0]:g} to {_ALPHAS[-1]:g}"
        if name == "time":
            fuel, time = (change_percent(dear[figure], free[figure]) for figure in ("fuel_g", "time_s"))
            free_m, dear_m = cut_m[_ALPHAS[0]], cut_m[_ALPHAS[-1]]
            ours = f"{span}: cut over {free_m:.0f} to {dear_m:.0f} m, fuel {fuel:+.2f} %, time {time:+.2f} %"
            holds = dear_m > free_m and fuel < 0 < time
            findings.claims.append(
                Claim("A larger α gives more cut-off, less fuel and more time", "none given", ours, holds)
            )
        else:
            ours, holds = (
                f"{span}: {free['switches']} to {dear['switches']} switches",
                dear["switches"] < free["switches"],
            )
            findings.claims.append(Claim("A larger α gives fewer switches", "none given", ours, holds))
            findings.blocks.append(page.text(f"The tracking cost at β = {beta}:"))
            findings.blocks.append(page.figure(along_road({f"α = {a:g}": drives[a].trace for a in _ALPHAS[::2]})))
    columns = ["objective", "β", "α", "fuel cut (m)", "switches", "fuel (g)", "corrected fuel (g)", "time (s)"]
    findings.blocks.append(page.table(Table("switch_cost", columns, rows)))
    return findings
