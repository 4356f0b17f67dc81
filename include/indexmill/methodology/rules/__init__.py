"""The parts of a definition, each with the formula that applies it.

Figures about stocks come in, and verdicts, dates and classes go out. Read `screens.py` first.
"""
