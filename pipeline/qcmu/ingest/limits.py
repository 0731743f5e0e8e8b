"""How much qcmu reads. Each limit is well above what a laboratory brings, and stops a damaged file early."""

from qcmu.model.errors import InputError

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

SPLIT = "Export it in several smaller files."


def check(place: object, count: int, limit: int, what: str, remedy: str = SPLIT) -> None:
    if count > limit:
        raise InputError(f"{place}: it has {count:,} {what}, and the limit is {limit:,}. {remedy}")
