"""Writing a drive that runs in this process."""

import signal
from collections.abc import Callable, Iterator
from contextlib import closing

from ecocoast_ros.core.road import Road
from ecocoast_ros.errors import EcoCoastError
from ecocoast_ros.records.summary import Summary
from ecocoast_ros.reports.console import Progress, print_summary
from ecocoast_ros.reports.results import Results


def record(
    results: Results, road: Road, distances: Iterator[float], conclude: Callable[[Summary], Summary] | None = None
) -> None:
    """Step through a drive that feeds the results. Ctrl-C takes effect between two steps, and keeps what there is."""
    interrupts: list[int] = []
    before = {n: signal.signal(n, lambda n, _: interrupts.append(n)) for n in (signal.SIGINT, signal.SIGTERM)}
    try:
        with closing(Progress(road.name, road.length_m)) as progress:
            for distance in distances:
                progress.reach(distance)
                if interrupts:
                    break
    except EcoCoastError as error:
        results.finish(conclude)
        joint = "\nThe" if "\n" in str(error) else "; the"
        raise type(error)(f"{error}{joint} drive up to there is in {results.folder}") from None
    else:
        print_summary(results.finish(conclude), results.folder)
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
    if interrupts:
        raise KeyboardInterrupt
