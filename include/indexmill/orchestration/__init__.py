"""Everything that imports Airflow, and what starts it on one machine.

Definitions come in, and DAGs and the console go out. Read `daily.py` first.

Airflow parses the DAG files every half minute, so the modules that build DAGs import no job: the
`*_steps` modules do, and a task imports them when it runs.
"""
