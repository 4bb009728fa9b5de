"""The `mso` command. Nothing heavy is imported until a command runs."""

from mso_pandapower.cli.commands import main

__all__ = ["main"]
