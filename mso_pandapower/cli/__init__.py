"""The `mso` command. Nothing heavy is imported until a command runs.

`commands` turns each command into a call of the Python API, with the shared `options`; `fit_command` does so
for `mso fit`. `terminal` prints results and errors, and sets the exit code. `quick_start` tunes the process.
"""

from mso_pandapower.cli.commands import main
from mso_pandapower.cli.fit_command import fit

main.add_command(fit)

__all__ = ["main"]
