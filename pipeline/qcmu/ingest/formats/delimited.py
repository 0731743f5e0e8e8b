"""CSV and its kin. A large file goes through pyarrow; the csv module reads small ones and whatever is irregular."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv

from qcmu.ingest import limits
from qcmu.ingest.formats.grid import Column, Grid, check_size, grid_of_rows, make_grid
from qcmu.language.messages import say
from qcmu.model.errors import InputError
from qcmu.model.tables import Origin

_CALLED = {"\t": say("tabs"), ";": say("semicolons"), "|": say("bars"), ",": say("commas"), " ": say("spaces")}
_SEPARATORS = "\t;|,"
_SMALL_BYTES = 20_000
_BLOCK_BYTES = 1 << 22
_SAMPLE_BYTES = 65_536
_SAMPLE_ROWS = 3 * limits.TITLE_ROWS
_STATED = re.compile(rb'\A"?sep=([^\w"\r\n\0\x80-\xff])"?[^\w\r\n]*(?=[\r\n])', re.IGNORECASE)
_QUOTED = re.compile(r'(?<![^\r\n\t;|, ])"(?:[^"]|""){0,1000}"(?![^\r\n\t;|, ])')
_DATED = re.compile(r"\d[-/.]\w+[-/.]\d|\d{8}")


def read_delimited(name: str, content: bytes, encoding: str) -> Grid:
    origin = Origin(name)
    if b"\r\r\n" in content[:_SAMPLE_BYTES]:
        content = content.replace(b"\r\r\n", b"\r\n")
    stated = _STATED.match(content)
    content = content[stated.end() :] if stated else content
    sample = content[:_SAMPLE_BYTES].decode(errors="ignore")
    # Excel, opening a file with another separator than its own, puts each line in one cell and saves it so.
    if (
        sample.startswith('"')
        and all(_QUOTED.fullmatch(line) for line in sample.splitlines()[:20] if line)
        and _DATED.search(sample)
    ):
        content = re.sub(rb'(?m)^"(.*)"(?=\r?$)', lambda line: line[1].replace(b'""', b'"'), content)
        sample = content[:_SAMPLE_BYTES].decode(errors="ignore")
    separator, width = _dialect(sample, [stated[1].decode()] if stated else list(_SEPARATORS))
    limits.check(origin, width, limits.COLUMNS, "columns", say("Check that it is a table, with a line for each row."))
    grid = None
    if width == 1 and _DATED.search(sample):
        separator, grid = " ", grid_of_rows(origin, _spaced_records(content.decode()), ragged=True)
    elif len(content) > _SMALL_BYTES:
        grid = _read_quickly(origin, content, separator, width)
    if grid is None:
        grid = grid_of_rows(origin, _records(origin, content.decode(), separator, width), ragged=True)
    ends_open = len(grid) > 0 and not content.rstrip(b" \x1a").endswith((b"\n", b"\r"))
    return replace(
        grid,
        form=say(
            "text in {encoding}, separated by {separators}",
            encoding=encoding,
            separators=_CALLED.get(separator, repr(separator)),
        ),
        separator=separator,
        open_row=int(grid.rows[-1]) if ends_open else 0,
    )


def _reader(lines: Iterator[str], separator: str, *, strict: bool = False) -> Iterator[list[str]]:
    return csv.reader(lines, delimiter=separator, skipinitialspace=True, strict=strict)


def _cells(line: str, separator: str) -> list[str]:
    return next(_reader(iter([line]), separator)) if '"' in line else line.rstrip("\r\n").split(separator)


def _dialect(sample: str, separators: list[str]) -> tuple[str, int]:
    """The separator that cuts the most lines into cells, and the usual number of cells."""
    unquoted = _QUOTED.sub('""', sample) if '"' in sample else sample
    lines = list(islice(filter(str.strip, io.StringIO(unquoted, newline="")), _SAMPLE_ROWS))
    best, best_score = (separators[-1], 1), (0.0, 0)
    for separator in separators:
        if separator not in sample:
            continue
        quoted = {line: _cells(line, separator) for line in lines if '"' in line}
        counts = [len(quoted[line]) if line in quoted else line.count(separator) + 1 for line in lines]
        widths = Counter(count for count in counts if count > 1)
        if widths:
            width = widths.most_common(1)[0][0]
            # Decimal commas cut every line too, but they leave the true separator inside the cells.
            others = [other for other in separators if other not in (separator, ",") and other in sample]
            uncut = sum(
                any(line.count(other) >= count for other in others)
                for line, count in zip(lines, counts, strict=True)
                if others
            )
            stray = sum(any('"' in cell for cell in quoted.get(line, ())) for line in lines) if quoted else 0
            score = (widths.total() - uncut / 2 - stray / 2, 0 if separator == "," else width)
            if score > best_score:
                best, best_score = (separator, width), score
    return best


def _spaced_records(text: str) -> list[list[str]]:
    """Columns lined up with runs of spaces; or, if there are no such runs, cells between single ones."""
    lines = [line.strip() for line in io.StringIO(text, newline="")]
    if 2 * sum("  " in line for line in lines) > sum(map(bool, lines)):
        return [re.split(" {2,}", line) for line in lines]
    return [[cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ ]+', line)] for line in lines]


def _swallowed_rows(cell: str, separator: str, width: int) -> bool:
    """Whether a cell of several lines is the work of a quote that was never closed."""
    lines = re.split(r"[\r\n]+", cell)
    return any(
        line.count(separator) >= (width - 1 if not _DATED.search(line) else min(2, width - 1)) for line in lines[1:]
    )


def _records(origin: Origin, text: str, separator: str, width: int) -> list[list[str]]:
    lines = io.StringIO(text, newline="").readlines()
    limits.check(origin, len(lines), limits.ROWS, "rows")
    records: list[list[str]] = []
    at = 0
    while at < len(lines):
        line = lines[at]
        taken = 1
        try:
            record = _cells(line, separator)
            if record and record[-1].endswith(("\n", "\r")):
                record, taken = _quoted_over_lines(lines[at : at + 200], separator, width)
        except csv.Error:
            raise InputError(
                say(
                    "{place}: a cell is longer than the limit of {limit:,} characters. "
                    "The file may be damaged: export it again.",
                    place=replace(origin, row=len(records) + 1).message,
                    limit=limits.CELL_LENGTH,
                )
            ) from None
        records.append(record)
        at += taken
    return records


def _quoted_over_lines(lines: list[str], separator: str, width: int) -> tuple[list[str], int]:
    """The record whose first line ends inside quotes, and its number of lines. A stray quote takes no other row."""
    try:
        record = next(_reader(iter(lines), separator, strict=True))
        if not any(_swallowed_rows(cell, separator, width) for cell in record):
            return record, 1 + sum(len(re.findall(r"\r\n?|\n", cell)) for cell in record)
    except csv.Error:
        pass
    *closed, rest = next(_reader(iter(lines[:1]), separator))
    return [*closed, *rest.rstrip("\r\n").split(separator)], 1


def _read_quickly(origin: Origin, content: bytes, separator: str, width: int) -> Grid | None:
    """None if the quoting is irregular, where pyarrow and the csv module would disagree."""
    has_quotes = b'"' in content
    if has_quotes and f'{separator} "'.encode() in content:
        return None
    odd_rows: dict[int, str] = {}

    def set_apart(row: pyarrow.csv.InvalidRow) -> str:
        odd_rows[row.number - 1] = row.text
        return "skip"

    names = [str(at) for at in range(width)]
    # Finding a column's distinct texts afterwards is quicker, but holds every cell meanwhile.
    kind = pa.string() if len(content) <= _BLOCK_BYTES else pa.dictionary(pa.int32(), pa.string())
    try:
        table = pyarrow.csv.read_csv(
            pa.BufferReader(content),
            pyarrow.csv.ReadOptions(column_names=names, use_threads=False, block_size=_BLOCK_BYTES),
            pyarrow.csv.ParseOptions(
                delimiter=separator,
                quote_char=has_quotes and '"',
                newlines_in_values=has_quotes,
                ignore_empty_lines=False,
                invalid_row_handler=set_apart,
            ),
            pyarrow.csv.ConvertOptions(column_types=dict.fromkeys(names, kind), check_utf8=False),
        )
        odd_cells = {at: _cells(text, separator) for at, text in odd_rows.items()}
    except (pa.ArrowInvalid, csv.Error):
        return None
    arrays = [column.combine_chunks().dictionary_encode() for column in table.columns]
    if has_quotes and (
        any("\n" in text or "\r" in text for text in odd_rows.values())
        or any(pc.any(pc.match_substring_regex(array.dictionary, r"[\r\n]")).as_py() for array in arrays)
    ):
        return None
    columns = [Column(array.indices.to_numpy(), array.dictionary) for array in arrays]
    widths = np.full(len(table) + len(odd_cells), width, dtype=np.int32)
    if odd_cells:
        widths[list(odd_cells)] = [len(cells) for cells in odd_cells.values()]
        check_size(origin, len(widths), int(widths.max()), limits.TEXT_CELLS)
        columns += [Column.constant("", len(table))] * (int(widths.max()) - width)
        columns = [_with_odd_rows(column, at, odd_cells) for at, column in enumerate(columns)]
    return make_grid(origin, columns, widths)


def _with_odd_rows(column: Column, at: int, odd_cells: dict[int, list[str]]) -> Column:
    odd = Column.of(cells[at] if at < len(cells) else "" for cells in odd_cells.values())
    both = pa.concat_arrays([column.distinct, odd.distinct]).dictionary_encode()
    before = np.fromiter(odd_cells, dtype=np.int64) - np.arange(len(odd_cells))
    codes = np.insert(column.codes, before, odd.codes + len(column.distinct))
    return Column(both.indices.to_numpy().take(codes), both.dictionary)
