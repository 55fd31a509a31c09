"""What each method's layouts cost, and how many routes it leaves unsolved, on identical rules."""

from dataclasses import replace
from functools import partial

import terrains
from harness import print_table, start_qgis
from template import template_layout
from terrains import DESIGN, EXACT, searched

from tower_spotter.processing.engine import check

LENGTH = 100  # km on each terrain


METHODS = {
    "sag template": partial(template_layout, design=DESIGN, options=EXACT),
    "1967, 200 ft sites": partial(searched, options=replace(EXACT, method="1967", site_step=60.96)),
    "1967, 10 m sites": partial(searched, options=replace(EXACT, method="1967")),
    "exact": partial(searched, options=EXACT),
    "exact, refined": partial(searched, options=replace(EXACT, refine=True)),
}


def costs(profile, layout):
    """Of the whole line and of its suspension towers, by the checker; None without a layout."""
    if layout is None or layout.gaps:
        return None
    verdict = check(profile, DESIGN, layout)
    assert verdict.status == "ok", verdict.problems
    return verdict.cost, sum(tower.cost for tower in verdict.towers if not tower.type.is_tension)


def rows(terrain):
    ground = list(terrain.profiles(terrain.solvable(LENGTH, legs=1)))
    found = {name: [costs(profile, method(profile)) for profile in ground] for name, method in METHODS.items()}
    for name, results in found.items():
        both = [(own, exact) for own, exact in zip(results, found["exact"]) if own]
        cells = []
        for part in (0, 1):
            own, exact = (sum(pair[side][part] for pair in both) for side in (0, 1))
            cells += [f"{own:,.0f}", f"{(own / exact - 1) * 100:+.1f} %"] if both else ["", ""]
        yield [terrain.name, name, f"{results.count(None)} of {len(results)}", *cells]


def main():
    _provider = start_qgis()
    print_table(
        "Costs, of sections that have a layout. Each row counts only those that its method solves",
        ["Terrain", "Method", "Unsolved", "Whole line", "Over exact", "Suspension towers", "Over exact"],
        [row for make in (terrains.rolling, terrains.jacksboro, terrains.steep) for row in rows(make())],
    )


if __name__ == "__main__":
    main()
