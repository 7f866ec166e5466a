"""Units as recorders write them."""

import re

_VOLTS_OR_AMPERES = re.compile(
    r"(?P<prefix>[kKкК千]|[mм毫]|M)?\s*(?:(?P<volts>[VvВв伏]|[Vv]olts?)|[AaАа安]|[Aa]mp(?:ere)?s?)"
    r"(?:[ _]?(?i:rms|ac|prim?|sec))?"
)


def base_unit(text: str) -> tuple[str, float]:
    """("V", 1000) for "kV". Anything but volts and amperes comes back as it is."""
    match = _VOLTS_OR_AMPERES.fullmatch(text.strip())
    if not match:
        return text.strip(), 1.0
    prefix = match["prefix"]
    # No recorder measures megavolts: "MV" and "MA" come from those that write only capitals.
    factor = 1.0 if not prefix else 1e3 if prefix in "kKкК千" else 1e-3
    return ("V" if match["volts"] else "A"), factor
