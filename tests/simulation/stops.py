"""Stopping a run midway."""

import pytest
from studies import pumps

from mso_pandapower.simulation.blocks import Sample


def interrupted(after, run, study=None, **options):
    """Ctrl-C, once this many blocks are done."""
    blocks, add = [], Sample.add

    def add_then_stop(sample, block):
        blocks.append(add(sample, block))
        if len(blocks) == after:
            raise KeyboardInterrupt

    with pytest.MonkeyPatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(Sample, "add", add_then_stop)
        run(pumps() if study is None else study, **options)
