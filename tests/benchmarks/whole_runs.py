"""Whole runs through the public functions alone, so that the released version can be timed on them too.

python whole_runs.py write FOLDER, or: python whole_runs.py time STUDY SAMPLES plain|details
"""

import sys
import time
import warnings
from pathlib import Path

import mso_pandapower as mso


def write_oberrhein(folder):
    """mv_oberrhein as the release starts it: typical data, hourly load and one team. Ties are added."""
    study = Path(mso.init_study("mv_oberrhein", folder))
    study.write_text(study.read_text("utf-8") + "\n[[ties]]\nall_open = true\nswitching_time = 1\n", "utf-8")


def timed(study, samples, details):
    """Processor seconds on one core, with the survey and the closing check; and the mean EENS."""
    mso.simulate("hydro", samples=2, workers=1, details=True)  # It loads the machine code.
    loaded = mso.load_study(study)
    began = time.process_time()
    result = mso.simulate(loaded, samples=samples, seed=1, workers=1, details=details)
    return time.process_time() - began, result.eens.mean


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    if sys.argv[1] == "write":
        write_oberrhein(sys.argv[2])
    else:
        print(*timed(sys.argv[2], int(sys.argv[3]), sys.argv[4] == "details"))
