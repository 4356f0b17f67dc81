"""Registers the timetables and the console where `include/` is only on the Python path.

An installed indexmill does so by its entry point, and Airflow reports a second time as an error.
"""

from importlib.metadata import entry_points

if not entry_points(group="airflow.plugins", name="indexmill"):
    from indexmill.orchestration.plugin import IndexmillPlugin  # noqa: F401
