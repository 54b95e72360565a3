"""A sweep from its file to its report."""

import sys
from collections.abc import Iterator
from contextlib import closing
from pathlib import Path

from tqdm import tqdm

from ecocoast_ros.errors import EcoCoastError, OutputError, RunFailed
from ecocoast_ros.files import new_folder
from ecocoast_ros.reports.console import print_files
from ecocoast_ros.reports.table import printable
from ecocoast_ros.sweeps.drives import Jobs
from ecocoast_ros.sweeps.folder import RESULTS, check_folder, opened, record_of
from ecocoast_ros.sweeps.plan import Plan, read_plan
from ecocoast_ros.sweeps.report import write_report
from ecocoast_ros.sweeps.results import ResultsFile
from ecocoast_ros.workers import Failure, Workers, open_workers
from ecocoast_ros.workers.base import Job


def run_sweep(path: Path, out: Path | None, *, scheduler: str | None = None, resume: bool = False) -> None:
    plan, jobs = read_plan(path, out), Jobs()
    if out:
        check_folder(out, resume)
    if (beside := str(path.absolute().parent)) not in sys.path:
        sys.path.append(beside)  # for the user's own controllers and plants; last, so that it hides nothing
    record = record_of(plan, jobs.vehicle)
    with closing(open_workers(scheduler)) as workers:
        folder = out if out and out.is_dir() else new_folder(out, "sweep")
        try:
            with opened(folder, plan, record) as results:
                _drive_missing(plan, jobs, workers, results, folder)
                workers.close()
                results.tidy()
                print(*map(printable, write_report(folder, plan, results, record["base"])), sep="\n")
                errors = filter(None, (results[number]["error"] for number in range(len(plan))))
                first, failed = next(errors, None), 1 + sum(1 for _ in errors)
        except OSError as error:
            if error.filename is None:  # such as a closed pipe, which is no fault of the folder
                raise
            raise OutputError(f"{error.filename}: {error.strerror}") from None
    print_files(folder)
    if first:
        raise RunFailed(f"{failed} of {len(plan)} drives failed, as {folder / RESULTS} says. The first: {first}")


def _drive_missing(plan: Plan, jobs: Jobs, workers: Workers, results: ResultsFile, folder: Path) -> None:
    if results:
        print(f"Going on after {len(results):,} of {len(plan):,} drives.", file=sys.stderr, flush=True)
    with tqdm(total=len(plan), initial=len(results), unit="drive", disable=None, leave=False, smoothing=0) as bar:

        def keep(number: int, result: dict | Failure) -> None:
            results.add(number, {"error": _one_line(result.error)} if isinstance(result, Failure) else result)
            bar.update()

        def missing() -> Iterator[tuple[int, Job]]:
            for number in (number for number in range(len(plan)) if number not in results):
                try:
                    yield number, jobs.make(plan.choices(number), shares_files=workers.shares_files)
                except EcoCoastError as error:
                    keep(number, Failure(error))

        try:
            for number, result in workers.run(missing()):
                keep(number, result)
        except (KeyboardInterrupt, EcoCoastError):
            kept = f"{len(results):,} of {len(plan):,} drives are done. To go on, add: --out {folder} --resume"
            bar.write(printable(kept), sys.stderr)
            raise


def _one_line(error: EcoCoastError) -> str:
    """Without a traceback's frames, which are indented. `ecocoast simulate` shows them."""
    lines = str(error).strip().splitlines()
    return " ".join(line for line in lines if not line.startswith((" ", "Traceback ("))) or type(error).__name__
