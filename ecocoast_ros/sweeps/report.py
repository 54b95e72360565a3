"""A sweep's report.html and savings.csv."""

from collections import Counter
from collections.abc import Callable, Mapping
from itertools import chain, islice
from pathlib import Path
from typing import TypeVar

from ecocoast_ros.files import new_file
from ecocoast_ros.reports import page
from ecocoast_ros.reports.answers import length_words, mass_words
from ecocoast_ros.reports.table import Cell, Table
from ecocoast_ros.routes.generated import GENERATED
from ecocoast_ros.sweeps import figures
from ecocoast_ros.sweeps.folder import REPORT, SAVINGS
from ecocoast_ros.sweeps.plan import Plan
from ecocoast_ros.sweeps.results import ResultsFile, csv_line
from ecocoast_ros.sweeps.savings import pairs
from ecocoast_ros.sweeps.totals import Gain, Totals

Sum = TypeVar("Sum")
_MOST_ROWS = 100  # in a table of the page; the files have all
_SHOWN = {"distance (m)": "distance_m", "time (s)": "time_s", "fuel (g)": "fuel_g", "l/100 km": "fuel_l_per_100km"}
_METHOD = (
    "A saving compares a drive with the rival's, with all other parameters the same. Both are corrected to the same"
    " end speed, and a drive that took longer pays for each second what it costs to make it up on a level road."
    " Where the rival burns less than a quarter of a level road's fuel, the saving is given in grams."
    " Each point of a plot adds up all the drives that have that value."
)


def write_report(folder: Path, plan: Plan, results: ResultsFile, base: Mapping[str, str]) -> list[str]:
    """Returns the answer and the notices, for the console."""
    totals = Totals(plan)
    for number in range(len(plan)):
        totals.add_row(number, results[number])
    savings = _write_savings(folder, plan, results, totals)
    answer, notices = _answer(plan, totals), _notices(plan, totals, base)
    fixed = ", ".join(f"{name} {label}" for name, label in base.items())
    blocks = [page.answer(answer), *map(page.notice, notices)]
    blocks.append(page.text(f"All drives have {fixed}, and otherwise the defaults." if fixed else ""))
    if savings:
        blocks += page.section("The saving", [page.text(_METHOD), *_saving_plots(plan, totals)])
    blocks += page.section("Fuel and speed", _use_plots(plan, totals))
    blocks += page.section("Failed drives", _failures(plan, results, totals.counts["failed"]))
    if savings:
        columns = [*plan.vary, "rival", "saved (%)", "saved (g)", "later (s)"]
        blocks += page.section("Each saving", _table(columns, savings, totals.counts["pairs"], SAVINGS))
    blocks += page.section("Each drive", _drives(plan, results, len(plan) - totals.counts["failed"]))
    page.write_page(folder / REPORT, "A sweep", blocks)
    return [answer, *notices]


def _labels(plan: Plan, number: int) -> list[Cell]:
    return [plan.vary[name][at].label for name, at in plan.positions(number).items()]


def _write_savings(folder: Path, plan: Plan, results: ResultsFile, totals: Totals) -> list[list[Cell]]:
    """Returns the first rows."""
    found, shown = pairs(plan, results), list[list[Cell]]()
    if first := next(found, None):
        with new_file(folder / SAVINGS) as file:
            file.write(csv_line([*plan.vary, "rival", "saved_percent", "saved_g", "late_s"]))
            for pair in chain([first], found):
                totals.add_pair(pair)
                row = [*_labels(plan, pair.number), pair.rival, pair.saving.percent, pair.saving.saved_g, pair.late_s]
                file.write(csv_line(row))
                if len(shown) < _MOST_ROWS:
                    shown.append([round(cell, 2) if isinstance(cell, float) else cell for cell in row])
    return shown


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'s' * (number != 1)}"


def _answer(plan: Plan, totals: Totals) -> str:
    driven = len(plan) - totals.counts["failed"]
    if not driven:
        return "No drive succeeded."
    opening = f"{_count(driven, 'drive')} covered {length_words(totals.use.distance_m)}"
    if not totals.gain:
        return f"{opening}, with {totals.use.l_per_100km:.2f} l/100 km on average."
    said = (f"{name} used {_gain_words(gain, rival)}" for (name, rival), gain in totals.gain.items())
    return f"{opening}. At equal time and end speed, {'; '.join(said)}."


def _gain_words(gain: Gain, rival: str) -> str:
    total = gain.total
    amount = mass_words(abs(total.saved_g)) if total.percent is None else f"{abs(total.percent):.1f} %"
    words = f"{amount} {'less' if total.saved_g >= 0 else 'more'} fuel than {rival}"
    if gain.most_percent - gain.least_percent > 0.1:
        words += f" (single drives save {gain.least_percent:.1f} to {gain.most_percent:.1f} %)"
    return words


def _notices(plan: Plan, totals: Totals, base: Mapping[str, str]) -> list[str]:
    counts = totals.counts
    routes = [base.get("route"), *(choice.value for choice in plan.vary.get("route", ()))]
    generated = [name for name in GENERATED if name in routes]
    said = [
        (
            counts["failed"],
            "drive",
            "failed. The totals leave them out, so some points may hold other drives than others.",
        ),
        (counts["collided"], "drive", "had a collision."),
        (counts["warned"], "drive", "had warnings, which results.csv holds."),
        (counts["without_share"], "saving", "can be given only in grams, because the rival burnt next to nothing."),
        (counts["far_in_time"], "drive", "differed from the rival's time by over 3 %, which makes the saving rough."),
    ]
    notices = [f"{_count(number, noun)} {words}" for number, noun, words in said if number]
    return notices + ([f"These roads are generated, not measured: {', '.join(generated)}."] if generated else [])


def _plot(
    plan: Plan,
    totals: Totals,
    name: str,
    sums: Mapping[str, Mapping[int, Sum]],
    title: str,
    read: Callable[[Sum], float | None],
) -> list[page.Block]:
    lines = {
        line: {at: value for at, each in points.items() if (value := read(each)) is not None}
        for line, points in sums.items()
    }
    if not any(lines.values()):
        return []
    choices = plan.vary[name]
    is_small = figures.is_numeric(choices) or len(choices) <= figures.MOST_BARS
    return [page.figure(figures.over(name, choices, lines, title, totals.colours), small=is_small)]


def _saving_plots(plan: Plan, totals: Totals) -> list[page.Block]:
    def grams(gain: Gain) -> float | None:
        return gain.total.saved_g / gain.pairs if gain.total.percent is None else None

    blocks = []
    # The lines of the other plots are the controllers already.
    for name in [name for name in totals.plotted if name != "controller"] or totals.plotted:
        blocks += _plot(plan, totals, name, totals.gains[name], "fuel saved (%)", lambda gain: gain.total.percent)
        blocks += _plot(plan, totals, name, totals.gains[name], "fuel saved (g a drive)", grams)
    return blocks


def _use_plots(plan: Plan, totals: Totals) -> list[page.Block]:
    blocks = []
    for name in totals.plotted:
        blocks += _plot(plan, totals, name, totals.uses[name], "fuel (l/100 km)", lambda use: use.l_per_100km)
        blocks += _plot(plan, totals, name, totals.uses[name], "mean speed (km/h)", lambda use: use.speed_kmh)
    return blocks and [page.text("These are as driven, without a correction for time or end speed."), *blocks]


def _failures(plan: Plan, results: ResultsFile, count: int) -> list[page.Block]:
    """A row for each error, since one unreadable file fails many drives."""
    first: dict[str, int] = {}
    times: Counter[str] = Counter()
    for number in range(len(plan) if count else 0):
        if (error := results[number]["error"]) and (error in first or len(first) < _MOST_ROWS):
            first.setdefault(error, number)
            times[error] += 1
    rows: list[list[Cell]] = [
        [error, times[error], ", ".join(map(str, _labels(plan, number)))] for error, number in first.items()
    ]
    more = [page.text("results.csv has further errors.")] if times.total() < count else []
    return [page.table(Table("", ["error", "drives", "the first of them"], rows)), *more] if rows else []


def _drives(plan: Plan, results: ResultsFile, count: int) -> list[page.Block]:
    rows = (
        [*_labels(plan, number), *(row[column] for column in _SHOWN.values())]
        for number in range(len(plan))
        if not (row := results[number])["error"]
    )
    return _table([*plan.vary, *_SHOWN], list(islice(rows, _MOST_ROWS)), count)


def _table(columns: list[str], rows: list[list[Cell]], count: int, file: str = "results.csv") -> list[page.Block]:
    more = [page.text(f"These are the first {len(rows)} of {count:,}. {file} has all.")] if count > len(rows) else []
    return [*more, page.table(Table("", columns, rows))] if rows else []
