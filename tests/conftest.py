import gc
from functools import cache

import pytest

from mso_pandapower.compiling.disk_cache import writable_folder

# At the default of 700, a fifteenth of the tests' time goes into looking for cycles.
gc.set_threshold(20_000)


def pytest_collection_modifyitems(items):
    """xdist gives the head of the list to one worker, and the others take from its end when they run out."""
    items.sort(key=lambda item: item.get_closest_marker("early") is None)


def pytest_collection_finish():
    """The libraries and tests that are loaded by now stay, so no later collection need go through them."""
    gc.freeze()


@pytest.fixture(autouse=True, scope="session")
def private_cache(tmp_path_factory):
    """The command line keeps checkpoints in the user's cache, which tests must leave alone."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("MSO_ENGINE_CACHE", str(writable_folder()))  # The compiled engine stays where it is.
        patch.setenv("XDG_CACHE_HOME", str(tmp_path_factory.mktemp("cache")))
        yield


@pytest.fixture(scope="module")
def copied_blank_tables():
    """pandapower builds each blank table once, and new nets get copies. It is most of reading a small net.

    Only for tests of what a net holds: one of threads or warnings must see pandapower do all its work.
    """
    from pandapower import pandapowerNet

    build = getattr(pandapowerNet, "create_dataframes", None)

    @cache
    def blank(*columns):
        return build({"table": dict(columns)})["table"]

    def copies(data):
        data |= {key: blank(*each.items()).copy() for key, each in data.items() if isinstance(each, dict)}
        return data

    with pytest.MonkeyPatch.context() as patch:
        if build:
            patch.setattr(pandapowerNet, "create_dataframes", staticmethod(copies))
        yield
