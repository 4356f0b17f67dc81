"""Airflow imports this at its start, when the folder is on PYTHONPATH.

Each task is a fork of a scheduler or a worker, and spends most of its time importing libraries.
Those that its parent has imported cost it nothing. The package itself is left for the task.
"""

import gc
import os
import sys
from importlib import import_module

LIBRARIES = ("alembic.command", "great_expectations", "holidays", "pandas", "pyarrow.parquet")

gc.set_threshold(200_000)
if {"scheduler", "worker"} & set(sys.argv):
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    for library in LIBRARIES:
        import_module(library)
