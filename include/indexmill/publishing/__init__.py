"""What people read.

Published tables come in, and files, explanations, charts and the factsheet go out. Read `files.py`
first.
"""
