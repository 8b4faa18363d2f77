"""Zero weights: junk in rows of weight 0 changes nothing, unless the model itself reads it.

The models of the registry take the weights themselves, so none of them reads such a row.
"""

from functools import partial

import numpy as np

from .readings import assert_same, read
from .tables import CLASSES, MEASUREMENTS, N_ROWS, ORDINARY, REPLICATE_WEIGHTS

IS_IGNORED = np.arange(N_ROWS) % 7 == 6

CLEAN = ORDINARY.copy()
CLEAN.loc[IS_IGNORED, ["weight", *REPLICATE_WEIGHTS]] = 0

JUNK = CLEAN.copy()
JUNK.loc[IS_IGNORED, [*MEASUREMENTS, "visits"]] = -999
JUNK.loc[IS_IGNORED, "risk"] = 0.999
JUNK.loc[IS_IGNORED, "treated"] = 1
JUNK.loc[IS_IGNORED, CLASSES] = 1 - CLEAN.loc[IS_IGNORED, CLASSES]


def cases(entry):
    if entry.takes("sample_weight"):
        yield "junk", partial(ignores_junk, entry)


def ignores_junk(entry):
    actual, expected = (
        read(entry.call(table, ["sample_weight"], trained_on=CLEAN).run())
        for table in (JUNK, CLEAN)
    )
    assert actual.names == expected.names
    assert_same(actual, expected, parts=("grid", "estimate", "se"))
