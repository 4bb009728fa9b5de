"""Where a run's results go. All of it is checked before the work, and the answer is shown before any file."""

import json
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any

from mso_pandapower.analysis.result import Result, history_number
from mso_pandapower.api.results import export_tables, made_folder
from mso_pandapower.common.errors import InputError
from mso_pandapower.io.files.destinations import Output, check_outputs, event_log_at, results_at, table_at
from mso_pandapower.io.files.writing import write_csv
from mso_pandapower.io.results.archive import save_results
from mso_pandapower.io.studies.plain_data import study_to_data
from mso_pandapower.model.plans import Plan
from mso_pandapower.model.study import Study
from mso_pandapower.search.optimization import Optimization
from mso_pandapower.simulation.event_log import check_log_fits

_ALWAYS = ("summary", "components", "over_time", "spread", "histories", "boosted")


class UndeliveredError(InputError):
    """The run is finished, and `results` holds it, but a file could not be written."""

    results: Result | Optimization


@dataclass
class Delivery:
    """The command line passes one as `out`. From Python there is only the results file."""

    out: Any = None
    csv: Any = None
    events: Any = None
    history: int = 0
    show: Callable[[Result | Optimization], None] | None = None

    @contextmanager
    def checking(
        self, study: Study, plans: list[Plan], others: list[Output], details: bool, is_search: bool
    ) -> Iterator[None]:
        """If the run ends here or in the block, no new folder is left behind."""
        outputs = [results_at(self.out)] if self.out is not None else []
        if outputs:
            json.dumps(study_to_data(study), allow_nan=False)
        if self.events:
            history_number(self.history)
            check_log_fits(study, plans)
            outputs.append(event_log_at(self.events))
        new: list[Path] = []
        try:
            if self.csv:
                folder = Path(self.csv).expanduser()
                new = [each for each in (folder, *folder.parents) if not each.exists()]
                made_folder(folder)
                wanted = {"groups": study.groups, "stores": study.stores, "candidates": is_search}
                wanted |= {"loads": details, "blame": details}
                outputs += [table_at(folder, name) for name in (*_ALWAYS, *filter(wanted.get, wanted))]
            check_outputs([*outputs, *others], study.inputs)
            yield
        except BaseException:
            for folder in new:
                with suppress(OSError):
                    folder.rmdir()
            raise

    def deliver(self, results: Result | Optimization) -> None:
        """One step that fails does not hold up the others."""
        steps: list[tuple[Any, Callable[[], object]]] = [
            (self.show, lambda: self.show and self.show(results)),
            (self.out is not None, partial(save_results, results, self.out)),
            (self.csv, partial(export_tables, results, self.csv)),
            (self.events, partial(self._write_log, results)),
        ]
        failures: list[Exception] = []
        for step in (step for is_wanted, step in steps if is_wanted):
            try:
                step()
            except Exception as error:
                failures.append(error)
        problems = [problem for each in failures if isinstance(each, InputError) for problem in each.problems]
        if problems:
            undelivered = UndeliveredError(*problems)
            undelivered.results = results
            raise undelivered from failures[0]
        if failures:
            raise failures[0]

    def _write_log(self, results: Result | Optimization) -> None:
        log = (results if isinstance(results, Result) else results.best).event_log(self.history)
        check_outputs([output := event_log_at(self.events)], results.study.inputs)
        write_csv(log, output.path)
