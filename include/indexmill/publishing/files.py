"""Tables as delimited text, and files that appear whole or not at all."""

import secrets
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TYPE_CHECKING, Any, BinaryIO

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from indexmill.publishing.fixings import with_fixings
from indexmill.threads import in_parallel

if TYPE_CHECKING:
    from indexmill.calculation.portfolio.result import Result

TABLES = ("levels", "constituents", "rebalances", "adjustments")
_FORMULA_START = r"^([\pZ\pC]*[=+\-@])"
_PLAIN = r"^\w[\w .-]*$"  # it needs neither quotes nor a mark
_BATCH_ROWS = 40_000  # bounds the memory that a long history takes as text
_SAMPLE = 1000  # figures: if these hardly repeat, nor will the rest


def write_tables(result: "Result", out: Path, sample: bool, but: Collection[str] = ()) -> None:
    """Write the four CSV files. None is replaced until all of them are complete."""
    with ExitStack() as files:
        for name in (name for name in TABLES if name not in but):
            file = files.enter_context(replacing(out / f"{name}.csv"))
            file.writelines(_csv_chunks(output_rows(result, name, sample)))
            file.flush()


def output_rows(result: "Result", name: str, sample: bool) -> pd.DataFrame:
    """One of the four tables, with the columns that its file adds."""
    return marked(with_fixings(getattr(result, name), result.notes), sample)


def marked(frame: pd.DataFrame, sample: bool) -> pd.DataFrame:
    """Fictional figures say so in every row, so that a copied file or extract does too."""
    return frame.assign(sample=True) if sample else frame


@contextmanager
def replacing(path: Path) -> Iterator[BinaryIO]:
    """Open a file that takes the place of ``path`` only if the block succeeds."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(f".{path.name}.{secrets.token_hex(4)}")
    try:
        with partial.open("xb") as file:
            yield file
        partial.replace(path)
    except BaseException:
        partial.unlink(missing_ok=True)
        raise


def write_file(path: Path, content: str | bytes) -> None:
    with replacing(path) as file:
        file.write(content.encode() if isinstance(content, str) else content)


def csv_bytes(frame: pd.DataFrame) -> bytes:
    """A table in the format of the output files."""
    return b"".join(_csv_chunks(frame))


def _csv_chunks(frame: pd.DataFrame) -> Iterator[bytes | pa.Buffer]:
    def text(start: int) -> pa.Buffer:
        return joined(text_rows(frame.iloc[start : start + _BATCH_ROWS], ","))

    yield (",".join(frame.columns) + "\n").encode()
    starts = range(0, len(frame), _BATCH_ROWS)
    for first in range(0, len(starts), pa.cpu_count()):
        yield from in_parallel(text, starts[first : first + pa.cpu_count()], frame.size)


def text_rows(frame: pd.DataFrame, delimiter: str) -> pa.Array:
    """Each row as delimited text, ended by a line feed. No text can run as a formula."""

    def join(*columns: pa.Array | str, by: str) -> pa.Array:
        texts = (
            pa.scalar(c, pa.large_string()) if isinstance(c, str) else c for c in (*columns, by)
        )
        return pc.binary_join_element_wise(*texts, null_handling="replace")

    # Columns of figures are often the same, as the weights are where no cap binds.
    columns = [
        (c.to_numpy().tobytes() if c.dtype == float else n, c)
        for n, (_, c) in enumerate(frame.items())
    ]
    cells = {key: _cells(column, delimiter) for key, column in dict(columns).items()}
    *others, last = (cells[key] for key, _ in columns)
    return join(*others, join(last, "", by="\n"), by=delimiter)


def joined(rows: pa.Array) -> pa.Buffer:
    """Rows as one text, which is how Arrow has them in memory."""
    if not len(rows):
        return pa.py_buffer(b"")
    _, offsets, text = rows.buffers()
    start, end = np.frombuffer(offsets, np.int64)[[rows.offset, rows.offset + len(rows)]]
    return text[start:end]


def _cells(column: "pd.Series[Any]", delimiter: str) -> pa.Array:
    """Format each distinct value once: dates, ids, shares and factors repeat for months."""
    if column.dtype == float and len(pd.unique(column.to_numpy()[:_SAMPLE])) > 0.99 * _SAMPLE:
        return _texts(pa.array(column, from_pandas=True), delimiter)
    positions, distinct = pd.factorize(column)
    values = pa.array(distinct.array if distinct.dtype == "str" else distinct.to_numpy())
    values = values.combine_chunks() if isinstance(values, pa.ChunkedArray) else values
    return _texts(values, delimiter).take(pa.array(positions, mask=positions < 0))


def _texts(values: pa.Array, delimiter: str) -> pa.Array:
    is_text = values.type in (pa.string(), pa.large_string())
    if pa.types.is_timestamp(values.type) and values.type.tz is None:
        values = values.cast(pa.date32())
    elif pa.types.is_floating(values.type):
        values = _without_exponent_if_large(pc.add(values, 0.0))  # adding turns -0 into 0
    elif is_text and not pc.all(pc.match_substring_regex(values, _PLAIN)).as_py():
        values = pc.replace_substring_regex(values, _FORMULA_START, r"'\1")
        values = _in_one_cell(values, delimiter)
    return values.cast(pa.large_string())


def _without_exponent_if_large(numbers: pa.Array) -> pa.Array:
    """Arrow would write 14 billion shares as 1.4e+10, which a reader of integers refuses."""
    texts, size = numbers.cast(pa.large_string()), pc.abs(numbers)
    large = pc.and_(pc.greater_equal(size, 1e10), pc.less(size, 1e16)).fill_null(False)
    plain = [repr(each).removesuffix(".0") for each in numbers.filter(large).to_pylist()]
    return pc.replace_with_mask(texts, large, pa.array(plain, texts.type)) if plain else texts


def _in_one_cell(texts: pa.Array, delimiter: str) -> pa.Array:
    if delimiter == "\t":
        # Readers of tab-separated files split at every tab, and disagree about quotes.
        texts = pc.replace_substring_regex(texts, r"[\p{Cc}\p{Zl}\p{Zp}]+", " ")
        return pc.replace_substring(texts, '"', "'")
    quoted = pc.replace_substring_regex(pc.replace_substring(texts, '"', '""'), "(?s)^.+$", r'"\0"')
    return pc.if_else(pc.match_substring_regex(texts, '[",\r\n]'), quoted, texts)
