"""Makes the manual's records, outputs and pictures anew, and executes its notebook.

    python tests/manual/refresh.py [tutorial] [transmission] [graphs] [readme] [notebook]

By default it does all. Read the diff afterwards: the text around an output is not rewritten.
"""

import base64
import io
import os
import shutil
import subprocess
import sys
import tempfile
from functools import partial
from pathlib import Path

import nbformat
import numpy as np
from draw_records import write_records
from notebooks import executed, outputs_of, read
from pages import DOCS, RECORDS, followed, with_answer
from PIL import Image

import mso_pandapower as mso
from mso_pandapower import plots
from mso_pandapower.report.style import NARROW, WIDE

# The ending of a picture's name, with its inches and their dots.
SIZES = {"": (WIDE, 130), "-phone": (NARROW, 170)}
# The same with the pixels of the report's top.
SCREENS = {"": "940,680", "-phone": "390,665"}


def small(png):
    """With a palette, a plot takes a third of the bytes."""
    packed = io.BytesIO()
    picture = Image.open(io.BytesIO(png)).convert("RGB")
    picture.quantize(256, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(
        packed, "PNG", optimize=True
    )
    return packed.getvalue()


def draw(name, plot, *arguments):
    for ending, (width, dpi) in SIZES.items():
        png = io.BytesIO()
        plot(*arguments, width=width).savefig(png, format="png", dpi=dpi)
        (DOCS / f"images/{name}{ending}.png").write_bytes(small(png.getvalue()))


def photograph(name, page):
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))))
    shot, frame = page.with_name("shot.png"), page.with_name("frame.html")
    for ending, size in SCREENS.items():
        # Chromium makes no window as narrow as a phone, so the page goes in a frame.
        width, height = map(int, size.split(","))
        style = f"position: fixed; top: 0; left: 0; border: 0; width: {width}px; height: {height}px"
        frame.write_text(f'<iframe src="{page.name}" style="{style}"></iframe>')
        options = [
            *("--headless", "--disable-gpu", "--hide-scrollbars", "--disable-background-networking"),
            *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
            f"--user-data-dir={page.with_name('profile')}",
            *("--force-device-scale-factor=1.5", "--window-size=1000,1000", f"--screenshot={shot}"),
        ]
        subprocess.run([browser, *options, frame.as_uri()], check=True, capture_output=True)
        top = Image.open(shot).convert("RGB").crop((0, 0, 1.5 * width, 1.5 * height))
        # It ends at a blank row, and not in the middle of a line of text.
        blank_rows = np.flatnonzero(np.asarray(top).min(axis=(1, 2)) == 255)
        top.crop((0, 0, top.width, int(blank_rows[-1]))).save(shot)
        (DOCS / f"images/{name}{ending}.png").write_bytes(small(shot.read_bytes()))


def guide(name, folder):
    page = DOCS / name
    page.write_text(followed(page.read_text("utf-8"), folder), "utf-8")


def tutorial(folder):
    write_records(RECORDS)
    guide("tutorial.md", folder)
    fitted = mso.fit(folder / "outages.csv", folder / "register.csv", "2005-01-01", "2025-01-01")
    found = mso.load_results(folder / "plans.mso")
    draw("fit", plots.fit, fitted)
    draw("zones", plots.grid, folder / "today.mso")
    draw("plans", plots.loss_against_teams, found)
    draw("prices", plots.price_sensitivity, found, ["electricity", "pm_hours", "holding"])
    draw("costs", plots.losses, found)
    photograph("report", folder / "plans.html")


def readme(folder):
    page, found = DOCS.parent / "README.md", mso.optimize("hydro", workers=1)
    page.write_text(with_answer(page.read_text("utf-8"), found), "utf-8")
    draw("hydro", plots.loss_against_teams, found)


def notebook(folder):
    path = DOCS / "notebook.ipynb"
    done = executed(read(path), folder)
    for cell in done.cells:
        if cell.cell_type == "code":
            cell.outputs = outputs_of(cell)
        for data in (output.get("data", {}) for output in cell.get("outputs", [])):
            if "image/png" in data:
                data["image/png"] = base64.b64encode(small(base64.b64decode(data["image/png"]))).decode()
    nbformat.write(done, path)


PARTS = {
    "tutorial": tutorial,
    "transmission": partial(guide, "transmission.md"),
    "graphs": partial(guide, "graphs.md"),
    "readme": readme,
    "notebook": notebook,
}

if __name__ == "__main__":
    if set(sys.argv[1:]) - set(PARTS):
        sys.exit(__doc__)
    for part in sys.argv[1:] or PARTS:
        print(part, flush=True)
        with tempfile.TemporaryDirectory() as scratch:
            PARTS[part](Path(scratch))
