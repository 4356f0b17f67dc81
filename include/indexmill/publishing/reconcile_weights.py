"""Our weights against someone else's: which stocks differ, from which day, and after what."""

from collections.abc import Iterator

import pandas as pd

from indexmill.phrases import counted, first_few
from indexmill.publishing.prose import Passage, Table, last_change
from indexmill.publishing.reconcile import BP, EXACT, Comparison

_LISTED = 15
_SUSPECTS = 5


def compare_weights(
    ours: pd.DataFrame, theirs: pd.DataFrame, adjustments: pd.DataFrame, tolerance: float
) -> Comparison:
    """Both have date, security and weight, on the same days. A stock that one lacks weighs 0."""
    rows = ours.merge(theirs, "outer", on=["date", "security"], suffixes=("_ours", "_theirs"))
    rows = rows.fillna({"weight_ours": 0, "weight_theirs": 0})
    rows["bp"] = (rows["weight_theirs"] - rows["weight_ours"]) * BP
    rows = rows.sort_values("bp", key=lambda bp: -bp.abs(), kind="stable")
    worst = rows.iloc[0]
    passages: list[Passage] = [
        f"Of {counted(len(rows), 'weight')}, theirs less ours is at most {worst['bp']:+z,.4f} bp: "
        f"{worst['security']} on {worst['date']:%F}."
    ]
    apart = rows[rows["bp"].abs() > max(tolerance, EXACT)]
    if len(apart):
        first = apart["date"].min()
        days = counted(apart["date"].nunique(), "day")
        passages.append(f"\nThey differ on {days}, first on {first:%F}. On that day:")
        earlier = adjustments[adjustments["date"] <= first]
        passages += _one_day(rows[rows["date"] == first], earlier, max(tolerance, EXACT))
    return Comparison(passages, float(abs(worst["bp"])))


def _one_day(rows: pd.DataFrame, adjustments: pd.DataFrame, tolerance: float) -> Iterator[Passage]:
    ours, theirs, apart = rows["weight_ours"], rows["weight_theirs"], rows["bp"].abs() > tolerance
    table = [
        [r["security"], f"{r['weight_ours']:.4%}", f"{r['weight_theirs']:.4%}", f"{r['bp']:+,.4f}"]
        for r in rows[apart].head(_LISTED).to_dict("records")
    ]
    yield Table(["security", "ours", "theirs", "bp"], table, 3)
    if apart.sum() > _LISTED:
        yield f"And {apart.sum() - _LISTED:,} more."
    for side, lone in ("the file", ours == 0), ("our index", theirs == 0):
        if (lone & apart).any():
            yield f"Only in {side}: {first_few(rows.loc[lone & apart, 'security'])}."

    # One wrong holding moves every other weight in the same proportion.
    ratio = (theirs / ours)[(ours > 0) & (theirs > 0)]
    expected = ours * (ratio.median() if len(ratio) else 1)
    suspects = rows.assign(ratio=theirs / expected)[(theirs - expected).abs() * BP > tolerance]
    for row in suspects.head(_SUSPECTS).to_dict("records"):
        words = last_change(adjustments[adjustments["security"] == row["security"]])
        if row["weight_ours"] and row["weight_theirs"]:
            ratio_text = f"weighs {row['ratio']:.4f} times ours, against the rest."
            words = f"{row['security']} {ratio_text} {words}"
        if words:
            yield words.rstrip()
