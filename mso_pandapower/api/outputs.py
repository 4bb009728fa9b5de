"""Where a run's results go. All of it is checked before the work, and the answer is shown before any file."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from mso_pandapower.analysis.replay import history_number
from mso_pandapower.analysis.result import Result
from mso_pandapower.api.results import export_tables, made_folder
from mso_pandapower.common.errors import InputError
from mso_pandapower.io.files.destinations import Output, check_outputs, event_log_at, results_at, table_at
from mso_pandapower.io.files.writing import write_csv
from mso_pandapower.io.results.archive import save_results
from mso_pandapower.io.studies.plain_data import study_to_data
from mso_pandapower.model.plans import Plan
from mso_pandapower.model.study import Study
from mso_pandapower.search.optimization import Optimization, chosen
from mso_pandapower.simulation.event_log import check_log_fits

_TABLES_OF_EVERY_RUN = ("summary", "components", "over_time", "spread", "histories", "boosted")


class OutputError(InputError):
    """The run is finished, and `results` holds it, but a file could not be written."""

    results: Result | Optimization


@dataclass
class RunOutputs:
    """The command line passes one as `out`. From Python there is only the results file."""

    # The results file, the folder for the tables, and the file for the event log of one history.
    out: Any = None
    csv: Any = None
    events: Any = None
    history: int = 0
    # It prints the answer.
    show: Callable[[Result | Optimization], None] | None = None

    @contextmanager
    def checking(
        self, study: Study, plans: list[Plan], other_files: list[Output], *, details: bool, is_search: bool
    ) -> Iterator[None]:
        """Refuse what could not be written. If the run ends here or in the block, no new folder is left."""
        files = []
        if self.out is not None:
            files.append(results_at(self.out))
            json.dumps(study_to_data(study), allow_nan=False)  # This fails for a study that cannot be stored.
        if self.events:
            history_number(self.history)
            check_log_fits(study, plans)
            files.append(event_log_at(self.events))
        new_folders: list[Path] = []
        try:
            if self.csv:
                folder = Path(self.csv).expanduser()
                new_folders = [each for each in (folder, *folder.parents) if not each.exists()]
                made_folder(folder)
                files += [table_at(folder, name) for name in _table_names(study, details, is_search)]
            check_outputs([*files, *other_files], study.inputs)
            yield
        except BaseException:
            for folder in new_folders:
                with suppress(OSError):
                    folder.rmdir()
            raise

    def write(self, results: Result | Optimization) -> None:
        """One step that fails does not hold up the others."""
        failures: list[Exception] = []
        for step in self._steps():
            try:
                step(results)
            except Exception as error:
                failures.append(error)
        problems = [problem for each in failures if isinstance(each, InputError) for problem in each.problems]
        if problems:
            unwritten = OutputError(*problems)
            unwritten.results = results
            raise unwritten from failures[0]
        if failures:
            raise failures[0]

    def _steps(self) -> Iterator[Callable[[Result | Optimization], object]]:
        if self.show:
            yield self.show
        if self.out is not None:
            yield lambda results: save_results(results, self.out)
        if self.csv:
            yield lambda results: export_tables(results, self.csv)
        if self.events:
            yield self._write_log

    def _write_log(self, results: Result | Optimization) -> None:
        log = chosen(results).event_log(self.history)
        output = event_log_at(self.events)
        check_outputs([output], results.study.inputs)
        write_csv(log, output.path)


def _table_names(study: Study, details: bool, is_search: bool) -> list[str]:
    """The tables that a run may write."""
    names = list(_TABLES_OF_EVERY_RUN)
    if study.groups:
        names.append("groups")
    if study.stores:
        names.append("stores")
    if study.weather:
        names.append("weather")
    if study.sectors:
        names.append("sectors")
    if study.inspected:
        names.append("inspections")
    if study.is_stepwise:
        names.append("by_month_and_hour")
    if study.keeps_years:
        names.append("by_year")
    if is_search and study.keeps_years:
        names += ["assets", "frontier", "caps"]
    if study.options.ac_check:
        names.append("ac_check")
    if is_search:
        names.append("candidates")
    if details:
        names += ["loads", "causes", "blame"]
    return names
