"""What an engine found, in the one form that projects keep and reports read."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np


@dataclass(frozen=True, eq=False)
class Stored:
    """An engine's result as plain values. A project keeps it without knowing what it means.

    Attributes
    ----------
    facts
        Whatever JSON can hold. Its "version" is the engine's own, for migrations.
    arrays
        Numbers, booleans or fixed-width text; never objects, which would need pickle.
    """

    facts: Mapping[str, Any]
    arrays: Mapping[str, np.ndarray] = field(default_factory=dict)
