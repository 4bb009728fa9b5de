"""The `mso` command. Nothing heavy is imported until a command runs.

`commands` turns each command into a call of the Python API, with the shared `options`. `terminal` prints
results and errors, and sets the exit code.
"""

from mso_pandapower.cli.commands import main

__all__ = ["main"]
