"""The event loop's records."""

import numpy as np

from mso_pandapower.compiling.records import Record
from mso_pandapower.simulation.kernel.layout import Run


def test_no_field_is_hidden_by_an_attribute_of_numpy():
    """Outside compiled code, `row.size` or `row.flags` would be NumPy's own and not the field."""
    records = [each for each in Record.__subclasses__() if each.__module__.startswith("mso_pandapower")]
    assert Run in records
    assert not [name for record in records for name in record.dtype.names if hasattr(np.record, name)]
