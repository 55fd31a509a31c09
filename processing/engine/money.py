"""Words and compares costs, at a precision that suits the design's prices, be they in rupees or in millions."""

from __future__ import annotations

import math

from .design import Design
from .units import plain


def money_decimals(design: Design) -> int:
    """Returns how many decimals show the design's cheapest tower to four digits or more."""
    cheapest = min((tower.cost for tower in design.catalogue if tower.cost > 0), default=1.0)
    return 0 if cheapest >= 1000 else max(2, 3 - math.floor(math.log10(cheapest)))


def format_money(amount: float, design: Design, with_currency: bool = True) -> str:
    """Returns an amount as users read it, such as '4,388,700 GBP' or '0.104'."""
    number = plain(amount, money_decimals(design))
    return f"{number} {design.currency}".rstrip() if with_currency else number


def cost_difference(cost: float, other: float, design: Design) -> float:
    """Returns `cost` less `other`, as exactly zero where `format_money` would show it as zero."""
    return round(cost - other, money_decimals(design)) + 0.0
