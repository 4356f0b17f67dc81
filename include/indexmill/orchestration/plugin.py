"""What indexmill adds to Airflow. The package's `airflow.plugins` entry point names it."""

from airflow.plugins_manager import AirflowPlugin

from indexmill.orchestration import console
from indexmill.orchestration.timetables import PriceDates, TradingDays


class IndexmillPlugin(AirflowPlugin):
    name = "indexmill"
    timetables = [TradingDays, PriceDates]  # noqa: RUF012
    fastapi_apps = [console.APP]  # noqa: RUF012
    fastapi_root_middlewares = [console.LOADER]  # noqa: RUF012
    external_views = [console.MENU_ITEM]  # noqa: RUF012
