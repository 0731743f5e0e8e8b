"""The CSV files of a revision. They are opened in Excel, so no user's text may start a formula."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from decimal import Decimal

from qcmu.model.results import Results
from qcmu.render import languages

_FORMULA_START = re.compile(r"\s*[=+@-]")
_NEGATIVE_NUMBER = re.compile(r"-\d*[.,]?\d+")
# Where the list separator is a semicolon, Excel ignores our commas and quotes, and starts a cell after each of these.
_INNER_FORMULA_START = re.compile(r'(?<=[;\r\n])(?="*(?:[=+@]|-(?![\d.,]*(?:[; ]|$))))')


def rows_not_used_csv(results: Results) -> bytes:
    text = languages.language_for(results.laboratory).text
    return _csv(
        ("file", "row", "content", "reason", "detail", "sheet"),
        (
            (
                _prose(unused.file),
                unused.row,
                _prose(unused.content),
                unused.reason,
                _prose(text(unused.detail)),
                _prose(unused.sheet),
            )
            for unused in results.rows_not_used
        ),
    )


def suggested_exclusions_csv(results: Results) -> bytes | None:
    """The gross outliers as lines for exclusions.csv, or None if there are none."""
    if not results.suggested_exclusions:
        return None
    text, rows = languages.language_for(results.laboratory).text, []
    for outlier in results.suggested_exclusions:
        # With its T, Excel keeps a date-time as text; as a date, it would be saved without its seconds.
        moment = outlier.moment.isoformat(timespec="seconds")
        level, instrument, value = _name(outlier.level), _name(outlier.instrument), _all_digits(outlier.value)
        rows.append(
            (_name(outlier.measurand), moment, moment, level, instrument, value, _prose(text(outlier.reason)), "")
        )
    return _csv(("measurand", "from", "to", "level", "instrument", "value", "reason", "by"), rows)


def _name(text: str) -> str:
    """Text that must match when it is read back: the reader takes a leading apostrophe off again."""
    return f"'{text}" if _FORMULA_START.match(text) and not _NEGATIVE_NUMBER.fullmatch(text) else text


def _prose(text: str) -> str:
    return _name(_INNER_FORMULA_START.sub("'", text))


def _all_digits(value: float) -> str:
    return f"{Decimal(repr(float(value))).normalize():f}"


def _csv(header: Sequence[str], rows: Iterable[Sequence[str | int | None]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(rows)
    # Without the byte-order mark, Excel reads UTF-8 as the system's code page.
    return text.getvalue().encode("utf-8-sig", errors="replace")
