"""Numbers with SI prefixes, as a physicist writes them."""

import math

_PREFIXES = {-12: "p", -9: "n", -6: "µ", -3: "m", 0: "", 3: "k", 6: "M", 9: "G"}


def scale_for(size: float, unit: str) -> tuple[float, str]:
    """The factor to divide by, and the prefixed unit, that suit values of this size.

    The unit is ``"s"``, ``"Hz"`` or ``"1/s"``.
    """
    power = 3 * math.floor(math.log10(size) / 3 + 1e-9) if 0 < size < math.inf else 0
    if unit == "1/s":
        power = min(max(power, 0), 12)
        return 10.0**power, f"1/{_PREFIXES[-power]}s"
    power = min(max(power, -12), 0) if unit == "s" else min(max(power, 0), 9)
    return 10.0**power, _PREFIXES[power] + unit


def quantity(value: float, unit: str, error: float = math.nan) -> str:
    """Text such as ``131.5 ± 2.4 µs``, with the error to two digits if there is one."""
    known = 0 < error < math.inf
    factor, label = scale_for(max(abs(value), error if known else 0), unit)
    if not known:
        return f"{value / factor:.4g} {label}"
    digits = max(0, 1 - math.floor(math.log10(error / factor)))
    return f"{value / factor:z.{digits}f} ± {error / factor:.{digits}f} {label}"


def span(start: float, stop: float) -> str:
    """Text such as ``20 to 30 µs``."""
    factor, label = scale_for(stop, "s")
    return f"{start / factor:.4g} to {stop / factor:.4g} {label}"


def unit_of(name: str) -> str:
    """The unit of a parameter or a term of a report."""
    return "s" if name.startswith("T") else "1/s" if name.startswith("rate") else "Hz"
