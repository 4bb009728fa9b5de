"""The report in headless Chromium."""

import json
import os
import re
import shutil
import subprocess

import pytest
from report.samples import Page, awkwardly_named, page_of

QUIET = (
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run"),
    *("--disable-background-networking", "--disable-component-update", "--disable-sync"),
)


def opened(html, folder):
    """The page as Chromium built it, its console messages, and what else it asked for."""
    browser = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if browser is None:
        pytest.fail("Chromium is not on PATH. Install it, as with `apt-get install chromium`.")
    page, trace = folder / "page.html", folder / "trace.json"
    page.write_text(html, "utf-8")
    command = [
        browser,
        *QUIET,
        *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
        f"--user-data-dir={folder / 'profile'}",
        "--enable-logging=stderr",
        # The page's own requests, local files among them. The network log would have the browser's instead.
        "--trace-startup=devtools.timeline",
        "--trace-startup-format=json",
        "--trace-startup-duration=0",
        f"--trace-startup-file={trace}",
        "--dump-dom",
        page.as_uri(),
    ]
    run = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True)
    events = json.loads(trace.read_text("utf-8"))["traceEvents"]
    asked = {event["args"]["data"]["url"] for event in events if event["name"] == "ResourceSendRequest"}
    assert page.as_uri() in asked
    others = {url for url in asked - {page.as_uri()} if not url.startswith(("data:", "chrome"))}
    return Page(run.stdout), re.findall(r":CONSOLE\b.*", run.stderr), others


@pytest.mark.slow
def test_the_report_opens_with_no_console_message_and_no_request(tmp_path):
    page, messages, requests = opened(page_of(awkwardly_named), tmp_path)
    assert len(page.sections) == 8
    assert not page.tags & {"script", "img"}
    assert messages == []
    assert requests == set()


@pytest.mark.slow
def test_a_faulty_page_is_caught(tmp_path):
    _, messages, requests = opened(
        '<img src="missing.png"><script>console.error("broken")</script>', tmp_path
    )
    assert any("broken" in message for message in messages)
    assert requests == {(tmp_path / "missing.png").as_uri()}
