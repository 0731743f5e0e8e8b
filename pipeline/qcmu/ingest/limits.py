"""How much qcmu reads. Each limit is well above what a laboratory brings, and stops a damaged file early."""

from typing import Literal

from qcmu.language.messages import Argument, Message, joined, say
from qcmu.model.errors import InputError
from qcmu.model.tables import Origin

FILE_BYTES = 1_000_000_000
UNPACKED_BYTES = 500_000_000
SETTINGS_BYTES = 1_000_000
ROWS = 20_000_000
TABLE_ROWS = 200_000
COLUMNS = 2_000
SHEET_CELLS = 30_000_000
TEXT_CELLS = 300_000_000
CELL_LENGTH = 32_767
MEASURANDS = 5_000
TITLE_ROWS = 200
BLOCKS = 500

SPLIT = say("Export it in several smaller files.")

Counted = Literal["bytes", "bytes when unpacked", "rows", "columns", "cells", "measurands"]


def check(place: object, count: int, limit: int, what: Counted, remedy: Argument = SPLIT) -> None:
    if count > limit:
        named = place.message if isinstance(place, Origin) else place if isinstance(place, Message) else str(place)
        size = {
            "bytes": say("{count:,} bytes", count=count),
            "bytes when unpacked": say("{count:,} bytes when unpacked", count=count),
            "rows": say("{count:,} rows", count=count),
            "columns": say("{count:,} columns", count=count),
            "cells": say("{count:,} cells", count=count),
            "measurands": say("{count:,} measurands", count=count),
        }[what]
        excess = say("{place}: it has {size}, and the limit is {limit:,}.", place=named, size=size, limit=limit)
        raise InputError(joined(excess, remedy))
