"""File formats.

The bytes of a text, Excel or Parquet file come in, and sheets of cells as they were found go out.
Read `sheet.py` first.
"""
