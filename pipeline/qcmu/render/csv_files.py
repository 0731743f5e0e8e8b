"""The CSV files of a revision. They are opened in Excel, so no user's text may start a formula."""

import csv
import io
from collections.abc import Iterable, Sequence
from decimal import Decimal

from qcmu.model.results import Results
from qcmu.model.spreadsheet_text import guarded
from qcmu.render import languages


def rows_not_used_csv(results: Results) -> bytes:
    text = languages.language_for(results.laboratory).text
    return _csv(
        ("file", "row", "content", "reason", "detail", "sheet"),
        (
            (
                guarded(unused.file),
                unused.row,
                guarded(unused.content),
                unused.reason,
                guarded(text(unused.detail)),
                guarded(unused.sheet),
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
        level, instrument, value = guarded(outlier.level), guarded(outlier.instrument), _all_digits(outlier.value)
        rows.append(
            (guarded(outlier.measurand), moment, moment, level, instrument, value, guarded(text(outlier.reason)), "")
        )
    return _csv(("measurand", "from", "to", "level", "instrument", "value", "reason", "by"), rows)


def _all_digits(value: float) -> str:
    return f"{Decimal(repr(float(value))).normalize():f}"


def _csv(header: Sequence[str], rows: Iterable[Sequence[str | int | None]]) -> bytes:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow(header)
    writer.writerows(rows)
    # Without the byte-order mark, Excel reads UTF-8 as the system's code page.
    return text.getvalue().encode("utf-8-sig", errors="replace")
