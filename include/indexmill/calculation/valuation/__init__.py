"""Market values, divisors and levels.

Holdings and the days for which they stand come in, and each day's levels go out. Read
`holdings_value.py` first.
"""
