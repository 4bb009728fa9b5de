"""Calls from several threads leave warnings and logging as they were."""

import logging
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor

import matplotlib as mpl
import pytest

import mso_pandapower as mso
from mso_pandapower.common import turns
from mso_pandapower.common.errors import warn
from mso_pandapower.common.quiet import quietly


def everything(folder, seed, is_drawn=True):
    study = mso.init_study("hydro", folder / str(seed))
    net = mso.networks.hydro()
    mso.set_options(net, hours=1000)
    mso.set_profile(net, [1, 0.5])
    mso.apply_state(net, {"gen 0": 0})
    mso.check(study)
    found = mso.optimize(study, samples=4, seed=seed, strategy="none", out=folder / f"{seed}.mso")
    for each in (found, found.best, mso.sensitivity(found)):
        repr(each), each._repr_html_(), each.to_dict(), each.tables()
    found.best.loads, found.best.blame, found.best.event_log(), found.candidates_at({"wages": 2})
    mso.export_tables(folder / f"{seed}.mso", folder / str(seed))
    if is_drawn:
        mso.write_report(found, folder / f"{seed}.html")
        mso.plots.losses(found).savefig(folder / f"{seed}.png")
    return found.to_dict()


def settings():
    loggers = [each for each in logging.root.manager.loggerDict.values() if isinstance(each, logging.Logger)]
    states = [(each.name, each.level, list(each.filters)) for each in loggers]
    return list(warnings.filters), warnings.showwarning, states, dict(dict.items(mpl.rcParams))


@pytest.mark.slow
def test_filters_change_only_in_turn_and_are_put_back(tmp_path, monkeypatch):
    alone, strays, enter = everything(tmp_path, 0), set(), warnings.catch_warnings.__enter__

    def watched(manager):
        frame = sys._getframe()
        while frame and "mso_pandapower" not in frame.f_globals["__name__"]:
            frame = frame.f_back
        if frame and not turns._turn.is_mine:
            strays.add((frame.f_code.co_filename, frame.f_code.co_name))
        return enter(manager)

    monkeypatch.setattr(warnings.catch_warnings, "__enter__", watched)
    before = settings()
    (again := tmp_path / "again").mkdir()
    with ThreadPoolExecutor(2) as pool:
        assert next(pool.map(lambda seed: everything(again, seed, seed == 0), range(3))) == alone
    assert not strays
    assert settings() == before


def test_only_this_thread_is_muted_and_never_our_own_warnings(caplog):
    def noise(text):
        warnings.warn(text, stacklevel=1)
        logging.getLogger("pandapower.run").error(text)

    logging.getLogger("pandapower.run")
    with pytest.warns(Warning) as shown, ThreadPoolExecutor(1) as pool:
        with quietly(), quietly("something else"):
            noise("muted")
            pool.submit(noise, "theirs").result()
            warn("ours")
        noise("after")
    assert [str(each.message) for each in shown] == ["theirs", "ours", "after"]
    assert caplog.messages == ["theirs", "after"]
