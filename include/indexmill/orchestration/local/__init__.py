"""Airflow as plain processes on this machine: `make run`, `make up` and `make cluster`."""
