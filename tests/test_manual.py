"""The manual's examples run, and its links lead somewhere."""

import re

import pytest
from studies import ROOT

import mso_pandapower as mso
from mso_pandapower.cli import main

PAGES = {"front page": ROOT / "README.md"} | {path.name: path for path in sorted(ROOT.glob("docs/*.md"))}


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


@pytest.mark.parametrize("page", PAGES)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = PAGES[page].parent / target if target else PAGES[page]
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


def test_the_index_has_every_page():
    others = set(PAGES) - {"front page", "README.md"} | {"notebook.ipynb"}
    assert not [page for page in others if f"]({page})" not in text_of("README.md")]


def test_the_pictures_are_those_in_use_and_are_small():
    used = {
        (path.parent / target).resolve()
        for page, path in PAGES.items()
        for target in re.findall(r'src(?:set)?="([^"]+)"', text_of(page))
    }
    assert used == {path.resolve() for path in (ROOT / "docs/images").iterdir()}
    assert max(path.stat().st_size for path in used) < 80_000
