"""The facts of every rule that a problem can name: its words, what it depends on, and how a remedy may relax it.

A limit's unit and range are those of the design key of the same name; see `design_fields`.
"""

from __future__ import annotations

from typing import NamedTuple

HOT, COLD, WIND = "hot", "cold", "wind"  # the conductor's state in which a rule is judged


class Rule(NamedTuple):
    title: str
    state: str = ""  # empty where the tension does not matter
    needs: str = ""  # what a gap asks for, with {} for the value; empty if no remedy relaxes the rule
    furthest: float = 0.0  # the most that a remedy may ask: a design's value, or the change in a tower type's
    lifts: bool = False  # whether it is broken where a tower stands in a dip


RULES = {
    "max_span": Rule("Longest span", "", "a {} span", 3000),
    "max_double_span": Rule("Longest double span", "", "a double span of {}", 6000),
    "min_weight_ratio": Rule("Least weight ratio", COLD, "a weight ratio of {}", -10, lifts=True),
    "min_span": Rule("Shortest span", "", "a span as short as {}", 30),
    "max_section": Rule("Longest section", "", "a section of {}", 1e7),
    "max_wind_span": Rule("Greatest wind span", "", "a greater wind span", 3000),
    "max_weight_span": Rule("Greatest weight span", COLD, "a greater weight span", 10_000),
    "min_weight_span": Rule("Least weight span", COLD, "a smaller weight span", 10_000, lifts=True),
    "max_swing": Rule("Insulator swing", WIND, "more insulator swing", 88, lifts=True),
    "clearance": Rule("Clearance", HOT, "taller towers to keep its clearance", 150),
    "side_clearance": Rule("Side clearance", HOT),  # taller towers are its remedy too
    "max_angle": Rule("Greatest angle"),
    "uplift": Rule("Uplift"),
    "no_tower": Rule("No tower here"),
    "no_line": Rule("No line here"),
    "terminal": Rule("End tower"),
    "angle_point": Rule("Angle point"),
    "duplicate": Rule("Two towers in one place"),
    "ground": Rule("Ground"),
    "catenary_cold": Rule("No cold constant"),
    "no_layout": Rule("No layout"),
    "blocked": Rule("No way through"),
    "method": Rule("Search method"),
    "unproved": Rule("Not proved cheapest"),
    "extra_tension": Rule("Tension towers between angle points"),
    "tension_height": Rule("Height of tension towers"),
    "site_step": Rule("Distance between sites"),
    "fixed": Rule("Fixed tower"),
    "fixed_tower": Rule("Missing fixed tower"),
    "off_route": Rule("Off the route"),
    "snapped": Rule("Moved onto the route"),
    "tower": Rule("Tower type"),
    "route": Rule("Route"),
    "obstacle": Rule("Obstacle"),
    "crossing": Rule("Crossing"),
    "surface": Rule("Surface model"),
    "compare": Rule("Comparison"),
}
