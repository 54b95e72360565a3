"""A drive's results in memory."""

from dataclasses import dataclass

from ecocoast_ros.records.summary import Summary
from ecocoast_ros.records.trace import Trace


@dataclass(frozen=True, eq=False)
class Drive:
    trace: Trace  # the columns of trace.csv
    summary: Summary  # what summary.json holds
