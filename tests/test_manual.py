"""The manual's examples run, and its links lead somewhere."""

import re
import shlex

import pytest
from click.testing import CliRunner
from studies import ROOT

import mso_pandapower as mso
from mso_pandapower.cli import main

PAGES = {path.name: path for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]}


def text_of(page):
    return PAGES[page].read_text("utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.mark.slow
@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")])
def test_python_examples_run(page):
    names = {"__name__": "__main__"}
    for block in blocks(page, "python"):
        exec(block, names)
    assert "net" in names


@pytest.mark.slow
@pytest.mark.early
def test_the_tutorial_runs(folder):
    (folder / "water.toml").write_text(blocks("tutorial.md", "toml")[0])
    for line in "".join(blocks("tutorial.md", "sh")).splitlines():
        done = CliRunner().invoke(main, shlex.split(line)[1:], catch_exceptions=False)
        assert done.exit_code == 0, f"{line}\n{done.output}"
    assert done.stdout.startswith("Best plan")
    assert (folder / "my-study/results.html").exists()


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = PAGES[page].parent / (target or page)
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_the_files_named_for_developers_exist():
    paths = re.findall(r"`([\w./]+(?:\.py|/))`", text_of("development.md"))
    assert len(paths) > 50
    folders = (ROOT / "mso_pandapower", ROOT, ROOT / "tests/io/data")
    assert not [path for path in paths if not any((folder / path).exists() for folder in folders)]


def test_every_public_name_command_and_option_is_in_the_manual():
    assert not [name for name in mso.__all__ if f"`{name}`" not in text_of("python.md")]
    assert not [name for name in main.commands if f"`mso {name} " not in text_of("command-line.md")]
    options = [each.opts[0] for each in main.commands["optimize"].params if each.opts[0].startswith("--")]
    assert not [option for option in options if f"`{option}" not in text_of("command-line.md")]
    assert not [page for page in PAGES if page != "README.md" and f"docs/{page}" not in text_of("README.md")]
