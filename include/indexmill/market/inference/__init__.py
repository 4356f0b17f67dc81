"""Corporate actions that nobody typed.

The exchange's previous closes, flags, announcements and share counts come in, and rows of the
actions table go out, each entered or only proposed. Read `infer.py` first.
"""
