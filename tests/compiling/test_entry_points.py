"""Compiled code on views does what the same source does as plain Python on NumPy's arrays."""

import copy
import pickle

import numba
import numpy as np
import pytest

from mso_pandapower.compiling import background, entry_points, machine_code
from mso_pandapower.compiling.records import new_table


def new_works(kernel, leaks=False):
    columns = {"flow": [1.0, 20.0, 300.0], "starts": [4, 5, 6], "leaks": [False, leaks, False]}
    readings = kernel.Readings(np.arange(12.0).reshape(4, 3), np.array([True, False, True, True]))
    return kernel.Works(new_table(kernel.Pump, 3, columns), readings, np.zeros(4))


@pytest.mark.parametrize("first", [0, 2, 7])
def test_views_read_and_write_as_numpy_does(load_kernel, first):
    kernel = load_kernel()
    ours, plain = new_works(kernel), new_works(kernel)
    assert kernel.shuffle(ours, first) == entry_points.ENTRY_POINTS["shuffle"].function(plain, first)
    assert (ours.pumps == plain.pumps).all()
    assert ours.totals.tolist() == plain.totals.tolist() == [2, -1, 14, 20]


@pytest.mark.parametrize("copied", [copy.deepcopy, lambda works: pickle.loads(pickle.dumps(works))])
def test_a_copy_of_a_bundle_works_on_its_own_arrays(load_kernel, copied):
    kernel = load_kernel()
    works = new_works(kernel)
    kernel.shuffle(works, 0)
    other = copied(works)
    kernel.shuffle(other, 0)
    assert (works.pumps["starts"][2], other.pumps["starts"][2]) == (18, 54)


@pytest.mark.parametrize("wrong", [np.arange(4), np.zeros(8)[::2], np.zeros((2, 2))])
def test_an_array_of_another_kind_is_refused(load_kernel, wrong):
    kernel = load_kernel()
    with pytest.raises(TypeError, match=r"Works\.totals must be an array of float64"):
        kernel.shuffle(new_works(kernel)._replace(totals=wrong), 0)


def test_indices_are_checked_on_request(load_kernel, monkeypatch):
    monkeypatch.setattr(numba.config, "BOUNDSCHECK", 1)
    item = load_kernel().item
    assert item(np.arange(3.0), 2) == 2
    for place in (-1, 3):
        with pytest.raises(IndexError, match="in item"):
            item(np.arange(3.0), place)


def test_a_feature_that_is_left_out_is_not_compiled_and_cannot_be_switched_on(load_kernel):
    kernel = load_kernel()
    assert not kernel.LEAKS.is_used_in({kernel.Pump: new_works(kernel).pumps})
    assert kernel.delivered.using()(new_works(kernel), False) == 321
    with pytest.raises(AssertionError, match=r"Pump\.leaks is of a feature left out"):
        kernel.delivered.using()(new_works(kernel), True)
    assert kernel.LEAKS.is_used_in({kernel.Pump: new_works(kernel, leaks=True).pumps})
    assert kernel.delivered.using([kernel.LEAKS])(new_works(kernel, leaks=True), False) == 319


def test_code_from_another_process_serves_a_study_with_fewer_features(load_kernel, monkeypatch):
    kernel = load_kernel()
    monkeypatch.setattr(machine_code, "compile_for", None)
    kernel.delivered.begin_compiling([kernel.LEAKS])
    assert kernel.delivered.using()(new_works(kernel), False) == 321


def test_if_the_other_process_fails_this_one_compiles(load_kernel, monkeypatch):
    kernel = load_kernel()
    monkeypatch.setattr(background, "_PROGRAM", "raise SystemExit(1)")
    kernel.delivered.begin_compiling()
    assert kernel.delivered.using()(new_works(kernel), False) == 321


def test_a_program_that_embeds_python_is_not_started_again(load_kernel, monkeypatch):
    monkeypatch.setattr(background.sys, "executable", "/opt/planner/bin/planner")
    monkeypatch.setattr(background.subprocess, "Popen", None)
    load_kernel().delivered.begin_compiling()
    assert not background._running
