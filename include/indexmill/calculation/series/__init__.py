"""Return series that are built on an index, such as hedged or leveraged ones.

Its levels and some rates come in, and the derived levels go out. Read `derivation.py` first.
"""
