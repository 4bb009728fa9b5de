import os

import pytest

from mso_pandapower.compiling import background, disk_cache

DAMAGE = {
    "empty": lambda data: b"",
    "cut short": lambda data: data[: len(data) // 2],
    "garbage": lambda data: bytes(range(256)) * 9,
    "a hole": lambda data: data[: len(data) // 8] + b"\xff" * 40 + data[len(data) // 8 + 40 :],
}


def compiles(load_kernel):
    told = []
    with background.announcing(lambda: told.append(True)):
        assert load_kernel().triple(14) == 42
    return bool(told)


@pytest.mark.parametrize("damage", DAMAGE)
def test_a_damaged_cache_is_rebuilt(tmp_path, load_kernel, damage):
    assert [compiles(load_kernel), compiles(load_kernel)] == [True, False]
    (path,) = (tmp_path / "cache").iterdir()
    path.write_bytes(DAMAGE[damage](path.read_bytes()))
    assert [compiles(load_kernel), compiles(load_kernel)] == [True, False]


def test_with_no_folder_to_write_to_it_compiles_each_time(tmp_path, load_kernel):
    (tmp_path / "cache").write_text("a file in the folder's place")
    assert [compiles(load_kernel), compiles(load_kernel)] == [True, True]


def test_other_kernels_do_not_share_code(load_kernel, monkeypatch):
    assert compiles(load_kernel)
    monkeypatch.setattr(disk_cache, "_KERNELS", b"of another release")
    assert compiles(load_kernel)


def test_only_code_that_is_long_unused_is_cleared_away(tmp_path, load_kernel):
    folder = tmp_path / "cache"
    folder.mkdir()
    for name in ("old.code", "recent.code", "old.txt"):
        (folder / name).write_text("")
        if name.startswith("old"):
            os.utime(folder / name, (0, 0))
    compiles(load_kernel)
    assert {path.name for path in folder.iterdir() if "triple" not in path.name} == {"recent.code", "old.txt"}
