"""DataFrames to Parquet and back."""

from datetime import date

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq

_ROW_GROUP = 1 << 16  # small enough that reading last month skips most of a long history


def encode(rows: pd.DataFrame | pa.Table) -> bytes:
    """The same rows give the same bytes, whatever their types in pandas."""
    if isinstance(rows, pd.DataFrame):
        rows = pa.Table.from_pandas(rows, preserve_index=False, nthreads=1)
    schema = pa.schema([(field.name, _stored(field.type)) for field in rows.schema])
    sink = pa.BufferOutputStream()
    pq.write_table(
        rows.cast(schema),
        sink,
        row_group_size=_ROW_GROUP,
        compression="zstd",
        write_statistics=["date"],
        write_page_checksum=True,
        store_schema=False,
    )
    content: bytes = sink.getvalue().to_pybytes()
    return content


def decode(
    source: bytes | pa.NativeFile, first: date = date.min, last: date = date.max
) -> pa.Table:
    """The row groups that may hold a ``date`` from first to last."""
    source = pa.BufferReader(source) if isinstance(source, bytes) else source
    file = pq.ParquetFile(source, page_checksum_verification=True)
    groups = list(range(file.num_row_groups))
    if len(groups) > 1 and "date" in file.schema.names:
        column = file.schema.names.index("date")
        spans = (file.metadata.row_group(group).column(column).statistics for group in groups)
        groups = [n for n, span in enumerate(spans) if span.max >= first and span.min <= last]
    return file.read_row_groups(groups, use_threads=len(groups) > 1)


def to_frame(table: pa.Table, categories: tuple[str, ...] = ()) -> pd.DataFrame:
    seconds = pa.timestamp("s")
    schema = [(f.name, seconds if pa.types.is_date(f.type) else f.type) for f in table.schema]
    frame: pd.DataFrame = table.cast(pa.schema(schema)).to_pandas(
        categories=categories, use_threads=False
    )
    return frame


def _stored(kind: pa.DataType) -> pa.DataType:
    if pa.types.is_timestamp(kind):
        return pa.date32()
    if pa.types.is_dictionary(kind) or pa.types.is_large_string(kind):
        return pa.string()
    return kind
