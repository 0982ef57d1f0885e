"""Times of day, which are held as minutes after midnight."""

import re

MINUTES_A_DAY = 24 * 60
_CLOCK = re.compile(
    r"(?i)(?:(?P<days>[0-9]{1,4}) days?,? )?(?P<hours>[0-9]{1,4})"
    r"(?:[:h](?P<minutes>[0-5][0-9])(?::(?P<seconds>[0-5][0-9](?:\.[0-9]{1,9})?))?)?"
    r"\s?(?:(?P<half>[ap])\.?m\.?|uhr)?"
)
_DATED = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})[ T](.+)")


def without_date(text: str) -> tuple[str | None, str]:
    dated = _DATED.fullmatch(text)
    return (dated[1], dated[2]) if dated else (None, text)


def minutes_of(text: str) -> float | None:
    """Read "09:30", "9:30 pm", "9am" or "26:00". A bare number is no time of day."""
    found = _CLOCK.fullmatch(text.strip())
    if not found or not (found["minutes"] or found["half"]):
        return None
    hours = int(found["hours"])
    if found["half"]:
        if not 1 <= hours <= 12:
            return None
        hours = hours % 12 + 12 * (found["half"] in "pP")
    whole = MINUTES_A_DAY * int(found["days"] or 0) + 60 * hours + int(found["minutes"] or 0)
    return whole + float(found["seconds"] or 0) / 60


def clock_time(minutes: float) -> str:
    """Hours go on past 24, so that the text can be read again."""
    return "{:02d}:{:02d}".format(*divmod(round(minutes), 60))
