"""A sweep's results added up for its report, in memory that does not grow with the number of drives."""

import math
from collections import Counter, defaultdict
from dataclasses import dataclass

from ecocoast_ros.sweeps.plan import Plan
from ecocoast_ros.sweeps.results import Row
from ecocoast_ros.sweeps.savings import Pair, Saving

MOST_LINES = 6  # in one plot
_LINES_BY = ("controller", "vehicle", "strategy")
_FAR_IN_TIME = 0.03  # of the rival's; the price of time is a slope, and holds only nearby


@dataclass
class Use:
    distance_m: float = 0.0
    time_s: float = 0.0
    litres: float = 0.0

    def add(self, row: Row) -> None:
        self.distance_m += row["distance_m"]
        self.time_s += row["time_s"]
        self.litres += row["fuel_l_per_100km"] * row["distance_m"] / 1e5

    @property
    def l_per_100km(self) -> float:
        return 1e5 * self.litres / self.distance_m if self.distance_m else math.nan

    @property
    def speed_kmh(self) -> float:
        return 3.6 * self.distance_m / self.time_s if self.time_s else math.nan


@dataclass
class Gain:
    pairs: int = 0
    total: Saving = Saving()  # noqa: RUF009 (a tuple)
    least_percent: float = math.inf
    most_percent: float = -math.inf

    def add(self, saving: Saving) -> None:
        self.pairs, self.total = self.pairs + 1, self.total.plus(saving)
        if saving.percent is not None:
            self.least_percent = min(self.least_percent, saving.percent)
            self.most_percent = max(self.most_percent, saving.percent)


class Totals:
    """`uses` and `gains` are by parameter, then by the plot's line, then by the position of the parameter's value."""

    def __init__(self, plan: Plan) -> None:
        self._plan = plan
        self.plotted = [name for name, choices in plan.vary.items() if len(choices) > 1]
        self.use, self.gain = Use(), defaultdict[tuple[str, str], Gain](Gain)  # by controller and rival
        self.uses = {name: defaultdict[str, dict[int, Use]](lambda: defaultdict(Use)) for name in self.plotted}
        self.gains = {name: defaultdict[str, dict[int, Gain]](lambda: defaultdict(Gain)) for name in self.plotted}
        self.counts: Counter[str] = Counter()
        self.colours: dict[str, int] = {}  # by line, so that a controller has the same one in every plot

    def add_row(self, number: int, row: Row) -> None:
        if row["error"]:
            self.counts["failed"] += 1
            return
        self.counts.update(warned=bool(row["warnings"]), collided=bool(row.get("collisions")))
        self.use.add(row)
        choices, positions = self._plan.choices(number), self._plan.positions(number)
        for name in self.plotted:
            by = self._lines_by(name)
            line = choices[by].label if by else ""
            self.uses[name][line][positions[name]].add(row)
            self.colours[line] = positions[by] if by else 0

    def add_pair(self, pair: Pair) -> None:
        controller, positions = self._plan.choices(pair.number)["controller"].label, self._plan.positions(pair.number)
        self.gain[controller, pair.rival].add(pair.saving)
        self.counts.update(pairs=1, without_share=pair.saving.percent is None)
        self.counts.update(far_in_time=abs(pair.late_s) > _FAR_IN_TIME * pair.rival_s)
        for name in self.plotted:
            line = f"against {pair.rival}" if name == "controller" else f"{controller} against {pair.rival}"
            self.gains[name][line][positions[name]].add(pair.saving)
            self.colours[line] = 0 if name == "controller" else positions["controller"]

    def _lines_by(self, name: str) -> str | None:
        others = (other for other in _LINES_BY if other != name and other in self.plotted)
        return next((other for other in others if len(self._plan.vary[other]) <= MOST_LINES), None)
