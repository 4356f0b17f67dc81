"""A kept Great Expectations result, as rows for a page. Reading one does not load the library."""

from collections.abc import Mapping
from typing import Any, NamedTuple

from indexmill.quality.finding import Severity


class Outcome(NamedTuple):
    check: str
    title: str
    severity: Severity
    expectation: str
    bound: str
    measured: int
    failed: int
    success: bool


def outcomes(report: Mapping[str, Any]) -> list[Outcome]:
    return [_outcome(each) for each in report["results"]]


def _outcome(outcome: Mapping[str, Any]) -> Outcome:
    config, counts = outcome["expectation_config"], outcome["result"]
    meta, arguments = config["meta"], config["kwargs"]
    relation = "under" if arguments.get("strict_max") else "at most"
    return Outcome(
        check=meta["check"],
        title=meta["title"],
        severity=meta["severity"],
        expectation=config["type"],
        bound=f"{relation} {arguments['max_value']:.4g}",
        measured=counts["element_count"] - (counts.get("missing_count") or 0),
        failed=counts["unexpected_count"],
        success=outcome["success"],
    )
