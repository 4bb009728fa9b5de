"""Executes notebooks, and takes from them whatever tells of the machine."""

import os
import sys

import nbformat
from jupyter_client import AsyncKernelManager
from jupyter_client.kernelspec import KernelSpecManager
from nbclient import NotebookClient


def executed(notebook, folder):
    """In this Python, whatever kernels the user has installed. The kernel listens on no network."""
    address = (
        {"ip": "127.0.0.1"} if sys.platform == "win32" else {"transport": "ipc", "ip": str(folder / "k")}
    )
    manager = AsyncKernelManager(kernel_spec_manager=KernelSpecManager(kernel_dirs=[]), **address)
    client = NotebookClient(
        notebook, manager, timeout=900, record_timing=False, resources={"metadata": {"path": str(folder)}}
    )
    client.execute(cleanup_kc=True, env=os.environ | {"IPYTHONDIR": str(folder / "ipython")})
    notebook.metadata.language_info = {"name": "python"}
    return notebook


def read(path):
    return nbformat.read(path, as_version=4)


def outputs_of(cell):
    """Without a line of progress that has been cleared."""
    return [each for each in cell.get("outputs", []) if each.get("data") != {"text/plain": ""}]
