"""A rebalance as its approver reads it: adds and drops first, and then the largest weights."""

import re

import pandas as pd

from indexmill.publishing.pages import percent, signed

_LISTED = 100


def approval_rows(rows: pd.DataFrame) -> pd.DataFrame:
    """From the rows of rebalances.csv. ``change`` is Add, Drop or Stays."""
    rows = rows[rows["selected"] | rows["current"]]
    rows = rows.fillna({"weight_before": 0.0, "weight_after": 0.0, "reason": ""})
    change = pd.Series("Stays", rows.index).where(rows["current"], "Add")
    rows = rows.assign(change=change.where(rows["selected"], "Drop"))
    return rows.sort_values(["change", "weight_after"], ascending=[True, False])


def approval_table(rows: pd.DataFrame, heading: str) -> str:
    """Markdown, in columns that also line up as plain text."""
    shown = approval_rows(rows)
    table = [["Stock", "Change", "Before", "After", "Points", "Reason"]]
    for row in shown.head(_LISTED).to_dict("records"):
        before, after = row["weight_before"], row["weight_after"]
        figures = [percent(before), percent(after), signed(100 * (after - before))]
        table.append([_plain(row["security"]), row["change"], *figures, _plain(row["reason"])])
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    aligns = "<<>>><"
    rules = [
        "-" * (w - 1) + (":" if a == ">" else "-") for a, w in zip(aligns, widths, strict=True)
    ]
    table.insert(1, rules)
    lines = [
        " | ".join(f"{cell:{a}{w}}" for cell, a, w in zip(line, aligns, widths, strict=True))
        for line in table
    ]
    more = ["", f"The pro-forma has {len(shown) - _LISTED:,} more."] * (len(shown) > _LISTED)
    return "\n".join([heading, "", *(f"| {line} |" for line in lines), *more])


def _plain(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|~&!$])", r"\\\1", " ".join(text.split()))
