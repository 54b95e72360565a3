"""The fixes of a replay: a table's own, or those of a further file on the log's clock."""

from collections.abc import Iterator
from itertools import chain
from pathlib import Path

from ecocoast_ros.core.messages import GnssFix
from ecocoast_ros.errors import InputError
from ecocoast_ros.records.summary import Summary
from ecocoast_ros.replay.log import Log, Moment
from ecocoast_ros.routes.logged import load_fixes
from ecocoast_ros.routes.options import ReadOptions
from ecocoast_ros.settings.position import NMEA

_LONGEST_LOG_S = 86_400.0


def refuse_live_source(gnss: str | None) -> None:
    if gnss in ("ros", "simulated") or str(gnss).startswith(NMEA):
        raise InputError(f"gnss: a replay has no source {gnss}; give a file of fixes, or none to ignore the log's own")


class LogWithFixes:
    """The file's fixes replace those that the log may have. Each comes with the first state at or after its time."""

    def __init__(self, log: Log, path: Path, reading: ReadOptions | None = None) -> None:
        self._log, self._path, self._rows = log, path, load_fixes(path, reading)

    def origin_s(self) -> float:
        return self._log.origin_s()

    def moments(self) -> Iterator[Moment]:
        moments = self._log.moments()
        first = next(moments)
        times_s, places = self._rows[:, 0] - self.origin_s(), self._rows[:, 1:]
        if times_s[-1] < 0 or times_s[0] > _LONGEST_LOG_S:
            raise self._other_clock()
        given = 0
        for moment in chain([first], moments):
            step, due = moment.state.step, int(times_s.searchsorted(moment.state.time_s, side="right"))
            fixes = (GnssFix(step, float(times_s[row]), *places[row].tolist()) for row in range(given, due))
            yield moment._replace(fixes=tuple(fixes))
            given = due
        if not given:
            raise self._other_clock()

    def _other_clock(self) -> InputError:
        first_s, last_s = self._rows[[0, -1], 0]
        return InputError(
            f"{self._path}: no fix lies within the log: they run from {first_s:.1f} to {last_s:.1f} s,"
            f" and the log starts at {self.origin_s():.1f} s; both must be on one clock"
        )

    def facts(self) -> Summary:
        return self._log.facts()
