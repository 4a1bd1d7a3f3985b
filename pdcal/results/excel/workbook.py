"""A conversion as a workbook."""

from __future__ import annotations

import os
from typing import IO

from pdcal.engine.conversion import Conversion


def write_workbook(conversion: Conversion, path: str | os.PathLike[str] | IO[bytes]) -> None:
    raise NotImplementedError
