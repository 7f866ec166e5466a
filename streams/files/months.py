"""The names of the months, as programs write them in the languages of their users."""

import re

# How each name starts: in English, the Romance and Germanic languages, Turkish, Finnish, Polish,
# Czech and Russian.
_BEGINNINGS = (
    "jan jän gen ene ian oca tammi sty led янв",
    "feb fév fev şub helmi lut úno фев",
    "mar mär mrz mrt maa bře мар",
    "apr avr abr nis huhti kwi dub апр",
    "may mai mag mei maj touko kvě май мая",
    "jun juin giu iun haz kesä cze čvn červen června июн",
    "jul juil lug iul tem heinä lip čvc červenec července июл",
    "aug ago aoû aou ağu elo sie srp авг",
    "sep set eyl syys wrz zář сен",
    "oct okt ott out eki loka paź říj окт",
    "nov noi kas marras lis ноя",
    "dec dez déc dic des ara joulu gru pro дек",
)
_MONTHS = {start: month for month, text in enumerate(_BEGINNINGS, 1) for start in text.split()}
_MONTH = re.compile(rf"(?<![^\W\d_])(?:{'|'.join(sorted(_MONTHS, key=len, reverse=True))})")


def month_in(date: str) -> int | None:
    """The last that is named, since `mar` before it is a Tuesday."""
    found = _MONTH.findall(date.lower())
    return _MONTHS[found[-1]] if found else None
