"""What a drive shows on the terminal."""

from pathlib import Path

from tqdm import tqdm

from ecocoast_ros.records.summary import Summary
from ecocoast_ros.reports.answers import answer, remarks
from ecocoast_ros.reports.drives import figures_table
from ecocoast_ros.reports.table import printable, shown

_IN_THE_ANSWER = ("route", "vehicle", "controller", "distance (km)", "fuel (g)", "fuel (l/100 km)")
_ONLY_IF_ANY = ("restarts", "hand-backs", "fallbacks", "tracking error, rms (km/h)")


class Progress:
    """A bar over the distance, only on a terminal."""

    def __init__(self, route: str, length_m: float) -> None:
        layout = "{desc} {percentage:3.0f}% |{bar}| {n:.1f} of {total:.1f} km, {remaining} left"
        self._bar = tqdm(desc=printable(route), total=length_m / 1000, bar_format=layout, disable=None, leave=False)
        self._start_m: float | None = None

    def reach(self, distance_m: float) -> None:
        if self._start_m is None:
            self._start_m = distance_m
        if not self._bar.disable:
            self._bar.update(min((distance_m - self._start_m) / 1000, self._bar.total) - self._bar.n)

    def close(self) -> None:
        self._bar.close()


def print_summary(summary: Summary, folder: Path) -> None:
    """The answer, the figures that it does not hold, and the doubts. The report has the rest."""
    figures = [row for row in figures_table({"": summary}).rows if row[0] not in _IN_THE_ANSWER]
    lines = [f"  {label:37}{shown(value)}" for label, value in figures if value or label not in _ONLY_IF_ANY]
    print("", *map(printable, [answer(summary), *lines, *remarks(summary)]), sep="\n")
    print_files(folder)


def print_files(folder: Path) -> None:
    names = sorted(path.name + "/" * path.is_dir() for path in folder.iterdir())
    print(printable(f"Results in {folder}: {', '.join(names)}"), flush=True)
