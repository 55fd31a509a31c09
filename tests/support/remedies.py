"""Does what the reasons for a gap say, as a user would."""

import re
from dataclasses import replace


def with_remedy(rules, reasons):
    """The design, changed as the words of the reasons ask."""
    for words in (reason.message for reason in reasons):
        if found := re.search(r"add types ([\d.]+) m taller", words):
            by_height = sorted(rules.catalogue, key=lambda tower: tower.height)
            tallest = {replace(t, name="", height=1, cost=0): t for t in by_height}.values()
            taller = [replace(t, name=f"{t.name}+", height=t.height + float(found[1])) for t in tallest]
            rules = replace(rules, catalogue=(*rules.catalogue, *taller))
        elif found := re.search(r"(raise|lower) the catalogue's (\w+) by (\d+)", words):
            key, by = found[2], int(found[3]) * (1 if found[1] == "raise" else -1)
            eased = [
                t if getattr(t, key) is None else replace(t, **{key: getattr(t, key) + by}) for t in rules.catalogue
            ]
            rules = replace(rules, catalogue=tuple(eased))
        elif found := re.search(r"needs [^-\d]+(-?[\d,.]+)( m| m span)?; (\w+) is", words):
            rules = rules.with_values({found[3]: float(found[1].replace(",", ""))})
    return rules
