"""Sums of money as text."""


def money(value: float, currency: str) -> str:
    """To the whole unit, or to the hundredth where it is under 100 and has any."""
    size = round(abs(value), 0 if abs(value) >= 100 else 2)
    digits = f"{size:,.{2 if size % 1 else 0}f}"
    return f"{'−' * bool(value < 0 < size)}{with_space(currency)}{digits}"


def with_space(currency: str) -> str:
    """A code such as CHF stands apart from its number."""
    return currency + "\N{NO-BREAK SPACE}" * currency[-1:].isalpha()
