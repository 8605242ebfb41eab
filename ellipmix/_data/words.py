"""What a cell's text may stand for, apart from a number or a label."""

import re

#: Among numbers these mean missing, in any case. Among labels they could be levels: NA is Namibia.
MISSING = frozenset({"na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", ".", "?"})
#: These may be proper levels of a predictor, where they show in the output, but hardly of an id.
NO_IDENTIFIER = frozenset({"none", "missing", "unknown", "-", "--", "\u2013", "\u2014"})
MISSING_CODES = (-99999, -9999, -999, -999.9, -99.9, -99, -9, 99, 999, 999.9, 9999, 99999)

#: Stands for a formula in a workbook that no spreadsheet program has computed.
UNCOMPUTED = "#UNCOMPUTED!"
SPREADSHEET_ERROR = re.compile(r"#[A-Z/0]+[!?]|#{3,}|Err:\d{3}")

_LIMIT = r"[lu]?l?o[dq]|[lu]lq|m?dl|ql"
#: A value beyond what an assay can measure.
CENSORED = re.compile(
    rf"[<>\u2264\u2265]=? ?(?:[-.,\d]+(?:e-?\d+)?|{_LIMIT})|(?:b|below |above )?(?:{_LIMIT})|blq"
    r"|n\.? ?[dq]\.?|n/d|(?:not |un|non-?)detect(?:ed|able)?|undetermined|trace|tntc",
    re.IGNORECASE,
)
#: 3.2 kg, $1,200, 45%
MEASUREMENT = re.compile(r"[-+(<>~$€£¥ ]*\.?\d[\d.,' ]*\D{0,8}")

# As spreadsheets abbreviate them in English, French, German, Spanish, Italian, Portuguese, Dutch.
_MONTH = (
    r"(?:jan(?:v|uary?|vier)?|jän|ene|gen|f[eé][bv]r?(?:uary?|ier)?|m[aä]r(?:ch|s|z)?|mr[zt]"
    r"|a[pbv]r(?:il)?|ma[yig]|mei|jun[ei]?|juin|giu|jul[yi]?|juil(?:let)?|lug|aug(?:ust)?|août|ago"
    r"|sep(?:t|temb(?:er|re))?|set|o[ck]t(?:ob(?:er|re))?|ott|out|nov(?:emb(?:er|re))?"
    r"|d[eéi][cz](?:emb(?:er|re))?)\.?"
)
_DAY, _YEAR = r"(?:0?[1-9]|[12]\d|3[01])", r"(?:19|20)?\d\d"
_NUMBERED, _GAP = r"(?:0?[1-9]|1[0-2])", r"(?:[-/., ]{0,2}| de | of )"
_DATE = "|".join(
    [
        rf"{_DAY}[-/.] ?{_DAY}[-/.] ?{_YEAR}",
        rf"{_YEAR}[-/.] ?(?:{_NUMBERED}|{_MONTH})[-/.] ?{_DAY}\.?",
        rf"{_DAY}(?:st|nd|rd|th)?{_GAP}{_MONTH}(?:{_GAP}{_YEAR})?",
        rf"{_MONTH}{_GAP}(?:{_DAY}(?:st|nd|rd|th)?(?:{_GAP}{_YEAR})?|{_YEAR})",
        rf"(?:19|20)\d\d(?:[-/](?:{_NUMBERED}|{_MONTH})|[- ]?(?:w\d\d?|q[1-4]))",
        rf"(?:19|20)\d\d {_MONTH}(?: {_DAY})?",
        rf"{_DAY}/{_DAY}|{_DAY}\.{_NUMBERED}\.|{_NUMBERED}[-/](?:19|20)\d\d",
        r"(?:\d{4}[年년] ?)?\d\d?[月월] ?\d\d?[日일]",
        r"(?:19|20)\d{6}(?=T)|\d+ days?(?=,? \d+:)",
    ]
)
_CLOCK = r"\d+:[0-5]\d(?::\d\d(?:[.,]\d+)?)?(?: ?[ap]\.?m\.?)?|\d\d? ?[ap]\.?m\.?|\d\d?h[0-5]\d"
_ZONE = r"(?: ?(?:[a-z]{1,4}|[-+]\d\d:?\d\d))?"
_WEEKDAY = r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? )?"
_THEN_TIME = rf"(?:[T, :_]+(?:{_CLOCK}|\d{{4,6}}){_ZONE}(?: \d{{4}})?)?"
DATE_OR_TIME = re.compile(rf"{_WEEKDAY}(?:{_DATE}){_THEN_TIME}|(?:{_CLOCK}){_ZONE}", re.IGNORECASE)
#: 1:10 and 1/20 have the form of a time and of a date.
DILUTION = re.compile(r"1[:/]\d+")


def means_missing(text: str) -> bool:
    return text.strip().casefold() in MISSING
