"""Target weights.

Float-adjusted market values and limits come in, and weights that meet every limit go out. Read
`weights.py` first.
"""
