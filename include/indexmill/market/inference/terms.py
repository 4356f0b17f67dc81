"""The terms of an action that would explain a gap, and which evidence bears them out."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from indexmill.market.inference.evidence import PAISA, Announcement, Gap

FACE_VALUES = (10.0, 5.0, 2.0, 1.0)  # the commonest first
_ROUND_RATIOS = (0.05, 0.025, 0.01, 1 / 6, 0.005, 0.0025)  # roundest first
_LEAST_RATIO = 0.025  # staff options move a count by less
_LARGEST_DIVIDEND = 0.5  # of the price. A larger gap may hide a split


class Terms(NamedTuple):
    """Per share held before."""

    dividend: float = 0
    bonus: float = 0
    rights: float = 0
    price: float = 0  # of the rights
    split: float = 1
    distribution: float = 0

    def fits(self, gap: Gap) -> bool:
        value = gap.close - self.dividend - self.distribution + self.rights * self.price
        adjusted = value / (1 + self.bonus + self.rights) / self.split
        return abs(adjusted - gap.prev_close) <= PAISA

    def rows(self) -> Iterator[dict[str, object]]:
        """As the actions table has them."""
        if self.dividend:
            yield {"type": "dividend", "amount": round(self.dividend, 6)}
        if self.distribution:
            yield {"type": "special_dividend", "amount": round(self.distribution, 6)}
        if self.bonus:
            yield {"type": "bonus", "new": round(100 * self.bonus, 6), "held": 100}
        if self.rights:
            new, price = round(100 * self.rights, 6), round(self.price, 6)
            yield {"type": "rights", "new": new, "held": 100, "price": price}
        if self.split != 1:
            new, held = max(self.split, 1), max(1 / self.split, 1)
            yield {"type": "split", "new": round(new, 6), "held": round(held, 6)}


class Explanation(NamedTuple):
    terms: Terms
    witness: Announcement | str | None  # beside the gap and its flag
    agreed: bool = True


def announced_terms(notice: Announcement, face: float) -> Terms:
    price = face + notice.premium if notice.rights else 0
    return Terms(notice.dividend * face / 100, notice.bonus / 100, notice.rights / 100, price)


def explain(
    gap: Gap, notices: Sequence[Announcement], counts: Sequence[tuple[float, str]]
) -> Explanation | None:
    """The terms that a second kind of evidence agrees with, or failing that the likeliest."""
    return next(_agreed(gap, notices, counts), None) or next(
        (Explanation(each, None, agreed=False) for each in _guesses(gap) if each.fits(gap)), None
    )


def _agreed(
    gap: Gap, notices: Sequence[Announcement], counts: Sequence[tuple[float, str]]
) -> Iterator[Explanation]:
    for notice in notices:
        for terms in (announced_terms(notice, face) for face in FACE_VALUES):
            if terms.fits(gap) and terms.price >= 0:
                yield Explanation(terms, notice)
    for notice in notices:  # the page may omit the premium, or the dividend beside a bonus
        ratio = notice.rights if gap.flag == "XR" else notice.bonus * ("XB" in gap.flag)
        if ratio and (completed := _completed(gap, ratio / 100)):
            yield Explanation(completed, notice)
    for factor, words in counts:
        if (counted := _counted(gap, factor)) and counted.fits(gap):
            yield Explanation(counted, words)
    fall = gap.close - gap.prev_close
    if gap.flag == "XD" and 0 < fall < _LARGEST_DIVIDEND * gap.close:
        yield Explanation(Terms(dividend=fall), None)
    if gap.flag == "XB" and fall > 0 and (bonus := _roundest_bonus(gap)):
        yield Explanation(bonus, None)


def _counted(gap: Gap, factor: float) -> Terms | None:
    """The terms, if the share count was multiplied by a factor."""
    if gap.flag == "XR":
        return _completed(gap, round(factor - 1, 6)) if factor > 1 + _LEAST_RATIO else None
    larger = _rounded(max(factor, 1 / factor), 0.005, 1e-4)
    if larger < 1 + _LEAST_RATIO:
        return None
    if factor < 1:
        return None if gap.flag else Terms(split=1 / larger)
    if gap.flag in ("", "XD") and larger.is_integer():
        paid = _completed(gap, larger - 1) if gap.flag else Terms()
        return paid and Terms(paid.dividend, split=larger)
    bonus = Terms(bonus=larger - 1)
    if gap.flag != "XDXB" and bonus.fits(gap):
        return bonus
    return _completed(gap, larger - 1) if "XB" in gap.flag else None


def _completed(gap: Gap, ratio: float, step: float = 0.05) -> Terms | None:
    """With the ratio known, the gap gives the money. Only a round sum is believed."""
    left, blur = gap.close - gap.prev_close * (1 + ratio), PAISA * (1 + ratio)
    if gap.flag == "XR":
        price = _rounded(-left / ratio, 1, blur / ratio) or _rounded(
            -left / ratio, step, blur / ratio
        )
        return Terms(rights=ratio, price=price) if 0 < price < gap.close else None
    dividend = _rounded(left, 0.25, blur) or _rounded(left, step, blur)
    return Terms(dividend, ratio) if 0 < dividend < _LARGEST_DIVIDEND * gap.close else None


def _roundest_bonus(gap: Gap) -> Terms | None:
    """An odd ratio is not believed: XB sometimes hides a dividend too."""
    exact = gap.close / gap.prev_close - 1
    rounded = (Terms(bonus=round(exact / step) * step) for step in _ROUND_RATIOS)
    return next((each for each in rounded if each.bonus > 0 and each.fits(gap)), None)


def _guesses(gap: Gap) -> Iterator[Terms]:
    """Likeliest first. One gap cannot give two terms, so those are the roundest that fit."""
    fall, factor = gap.close - gap.prev_close, gap.close / gap.prev_close
    if gap.flag in ("", "XD") and max(factor, 1 / factor) > 1.9:
        yield Terms(split=round(factor) if factor > 1 else 1 / round(1 / factor))
    if fall <= 0:
        return
    if "XB" in gap.flag:
        for step in (0.05, 0.025):
            ratios = (step * n for n in range(min(int((factor - 1) / step), 1000), 0, -1))
            yield from filter(None, (_completed(gap, ratio, 0.25) for ratio in ratios))
        yield _roundest_bonus(gap) or Terms(bonus=round(factor - 1, 6))
    if "XR" in gap.flag:
        price = next((face for face in FACE_VALUES if face < 0.9 * gap.prev_close), 0)
        yield Terms(rights=round(fall / (gap.prev_close - price), 6), price=price)
    yield Terms(distribution=fall) if gap.flag == "XSD" else Terms(dividend=fall)


def _rounded(value: float, step: float, within: float) -> float:
    """The nearest multiple of a step, or zero if that is too far off."""
    nearest = round(round(value / step) * step, 6)
    return float(nearest) if abs(nearest - value) <= within else 0.0
