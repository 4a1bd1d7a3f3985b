"""`explain()`: which reported rows feed each period, and by how much."""

from __future__ import annotations

import pandas as pd

from pdcal.engine.conversion import Conversion


def explanation(conversion: Conversion, series: object, period: object) -> pd.DataFrame:
    raise NotImplementedError
