"""Tonnes and money as the engines' messages give them."""

from dataclasses import dataclass


def _rounded(value: float) -> str:
    """To three significant figures, in millions if it is that large."""
    value = float(f"{value:.3g}")
    return f"{value / 1e6:,.10g} million" if abs(value) >= 1e6 else f"{value:,.10g}"


@dataclass(frozen=True)
class Units:
    mass_unit: str = "t"
    currency: str | None = None

    def mass(self, value: float) -> str:
        return f"{_rounded(value)} {'short tons' if self.mass_unit == 'short_ton' else self.mass_unit}"

    def money(self, value: float) -> str:
        return f"{self.currency} {_rounded(value)}" if self.currency else _rounded(value)
