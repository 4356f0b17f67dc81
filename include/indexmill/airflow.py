"""What a DAG file imports. It needs the extra: `pip install "indexmill[airflow]"`."""

from indexmill.orchestration.dags import index_dags

__all__ = ["index_dags"]
