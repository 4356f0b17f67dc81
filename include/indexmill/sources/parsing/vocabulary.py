"""The words that vendors use for exchanges, kinds of share and kinds of action."""

import re

from indexmill.sources.formats.headers import key


def _by_name(names: dict[str, str]) -> dict[str, str]:
    return {key(name): ours for ours, text in names.items() for name in text.split(",")}


_EXCHANGES = _by_name(
    {
        "XKAR": "psx, kse, karachi, pakistan stock exchange, karachi stock exchange",
        "XNYS": "nyse, new york, new york stock exchange, nyq",
        "XNAS": "nasdaq, nasdaq gs, nasdaq gm, nasdaq cm, nms",
        "XASE": "amex, nyse american",
        "XLON": "lse, london, london stock exchange",
        "XETR": "xetra",
        "XFRA": "frankfurt",
        "XPAR": "paris, euronext paris",
        "XAMS": "amsterdam, euronext amsterdam",
        "XBRU": "brussels, euronext brussels",
        "XLIS": "lisbon, euronext lisbon",
        "XMIL": "milan, borsa italiana",
        "XMAD": "madrid, bme",
        "XSWX": "six, six swiss exchange",
        "XTSE": "tsx, toronto, toronto stock exchange",
        "XASX": "asx, australian securities exchange",
        "XNZE": "nzx",
        "XTKS": "tokyo, tokyo stock exchange",
        "XJPX": "jpx",
        "XHKG": "hkex, hkse, sehk, hong kong, hong kong stock exchange",
        "XSHG": "shanghai, shanghai stock exchange",
        "XSHE": "szse, shenzhen, shenzhen stock exchange",
        "XKRX": "krx, kospi, korea exchange",
        "XTAI": "twse, taiwan stock exchange",
        "XSES": "sgx, singapore exchange",
        "XKLS": "klse, bursa malaysia",
        "XBKK": "set, stock exchange of thailand",
        "XIDX": "idx, indonesia stock exchange",
        "XSTC": "hose",
        "HSTC": "hnx",
        "XNSE": "nse india, national stock exchange of india",
        "XBOM": "bse india, bombay stock exchange",
        "XSAU": "tadawul, saudi exchange",
        "XDFM": "dfm, dubai financial market",
        "XADS": "adx, abu dhabi securities exchange",
        "DSMD": "qse, qatar stock exchange",
        "XKUW": "boursa kuwait",
        "XCAI": "egx, egyptian exchange",
        "XTAE": "tase, tel aviv stock exchange",
        "XIST": "bist, borsa istanbul",
        "XJSE": "jse, johannesburg stock exchange",
        "BVMF": "b3, bovespa",
        "XMEX": "bmv",
    }
)
SHARED_INITIALS = {
    "NSE": ("XNSE", "XNAI", "XNSA"),
    "BSE": ("XBOM", "XBUD", "XBOT", "XBEY", "XBAH"),
    "TSE": ("XTKS", "XTSE", "XTAI"),
    "CSE": ("XCOL", "XCAS", "XCSE", "XCYS"),
    "DSE": ("XDHA", "XDAR"),
    "SSE": ("XSHG", "XSGO"),
    "PSE": ("XPHS", "XPRA", "XKAR"),
    "ASE": ("XATH", "XAMM", "XASE"),
}
"""Initials of several exchanges, among which a security's country decides."""

REVERSE_SPLIT = "reverse_split"
_ACTIONS = _by_name(
    {
        "dividend": "cash dividend, dividends, div, cash, regular cash, regular dividend, dvca, "
        "ordinary dividend, interim dividend, final dividend, quarterly dividend, annual dividend",
        "special_dividend": "special, special cash, special cash dividend, extra dividend",
        "return_of_capital": "capital return, capital repayment",
        "split": "stock split, stock splits, splits, share split, forward split, subdivision, splf",
        REVERSE_SPLIT: "reverse split, reverse stock split, consolidation, share consolidation",
        "bonus": "stock dividend, bonus issue, bonus share, bonus shares, scrip issue, "
        "capitalisation issue, capitalization issue, bonu",
        "rights": "right, rights issue, right issue, rights offering, right shares",
        "spin_off": "demerger",
        "rename": "symbol change, ticker change",
        "delete": "delisting, delisted, deletion",
        "suspend": "suspension, suspended",
        "resume": "resumption",
    }
)
_COMMON = re.compile(
    r"(?:(?:class|series)_\w_)?(?:(?:common|ordinary|ord|equity)(?:_(?:stocks?|shares?|equity))?"
    r"|stock|shares?|equities|cs|eq)(?:_(?:class|series)_\w)?"
)
_PREFERRED = re.compile(r"pref(?:erred|erence)?(?:_(?:stocks?|shares?))?")


def exchange_named(text: str) -> str:
    return _EXCHANGES.get(key(text), text)


def action_named(word: str) -> str:
    return _ACTIONS.get(key(word), word)


def share_type_named(word: str) -> str:
    if _COMMON.fullmatch(word):
        return "common"
    return "preferred" if _PREFERRED.fullmatch(word) else word
