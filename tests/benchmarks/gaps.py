"""How long it takes to say why 50 km of line has no layout, for each rule that can be the cause."""

import sys
import tempfile
import time
from contextlib import ExitStack, closing
from dataclasses import replace
from functools import partial

import numpy as np
from harness import print_table, start_qgis
from terrains import rolling, steep

from support import land
from support.remedies import with_remedy
from tower_spotter.processing.engine import Options, preset, spot

DESIGN = preset("uk-275kv")
Y, MIDDLE = 30_000, 32_000  # the trouble is at (MIDDLE, Y), 30 km along the route
STRAIGHT = [(2000, Y), (52_000, Y)]
LEGS = [(x, Y if abs(x - MIDDLE) < 3000 or k % 2 else Y + 900) for k, x in enumerate(range(3250, 53_000, 2500))]
NEVER = Options(extra_tension="never", refine=False)


def with_types(only=lambda tower: True, **limits):
    return replace(DESIGN, catalogue=tuple(replace(t, **limits) if only(t) else t for t in DESIGN.catalogue))


def zones(*intervals):
    return {"NO_TOWER_ZONES": land.layer(*(land.box(MIDDLE + a, Y - 99, MIDDLE + b, Y + 99) for a, b in intervals))}


def building(aside, height):
    shape = land.box(MIDDLE - 60, Y + aside, MIDDLE + 60, Y + aside + 20)
    return {"OBSTACLES": [land.layer((shape, str(height)), name="silo")]}


def causes():
    """By name: whether it is in the mountains, the design, the options and the land."""
    usual, hangs = Options(refine=False), lambda tower: not tower.is_tension
    narrow = DESIGN.with_values({"min_span": 300, "max_span": 400})
    by_ratio = with_types(hangs, min_weight_span=None, max_swing=None).with_values({"min_weight_ratio": 0.35})
    strong = with_types(max_wind_span=1000)
    return {
        "max_span": (False, DESIGN, usual, zones((-285, 285))),
        "a type's max_span": (False, with_types(max_span=420), usual, zones((-225, 225))),
        "max_double_span": (False, strong, NEVER, zones((-455, -15), (15, 455))),
        "max_wind_span": (False, with_types(max_wind_span=400), usual, zones((-435, -15), (15, 435))),
        "min_span": (False, narrow, usual, zones((-600, -210), (210, 600))),
        "max_section": (False, DESIGN.with_values({"max_section": 2400}), NEVER, {}),
        "clearance": (False, DESIGN, usual, building(-10, 40)),
        "side_clearance": (False, DESIGN, usual, {**building(16, 60), **zones((-200, 200))}),
        "nothing helps": (False, DESIGN, usual, building(-10, 900)),
        "min_weight_span": (True, with_types(min_weight_span=100), usual, {}),
        "max_weight_span": (True, with_types(max_weight_span=420), usual, {}),
        "min_weight_ratio": (True, by_ratio, NEVER, {}),
        "max_swing": (True, with_types(hangs, min_weight_span=None, max_swing=30), NEVER, {}),
    }


def timed(*arguments, **keywords):
    start = time.process_time()
    return spot(*arguments, **keywords), time.process_time() - start


def is_cured(gap, survey, design, options):
    """Whether the whole route, surveyed and searched again as the gap's reasons say, has towers there."""
    if gap.reasons[0].rule == "no_layout":
        return ""
    design = with_remedy(design, gap.reasons)
    if gap.reasons[0].rule == "extra_tension":
        options = replace(options, extra_tension="needed")
    left = spot(survey(design), design, options, explain=False).gaps
    return "no" if any(other.start < gap.end and other.end > gap.start for other in left) else "yes"


def survey_route(dem, route, inputs, design, keep_open):
    surveyor = keep_open.enter_context(closing(land.open_surveyor(dem, design=design, **inputs)))
    return surveyor.survey(land.alignment(np.array(route)))[0]


def main(names):
    provider, rows = start_qgis(), []  # noqa: F841
    with tempfile.TemporaryDirectory() as folder, ExitStack() as surveyors:
        dems = rolling().write(folder), steep().write(folder)
        for name, (is_steep, design, options, inputs) in causes().items():
            for shape, route in (("one section", STRAIGHT), ("legs", LEGS)) if not names or name in names else ():
                survey = partial(survey_route, dems[is_steep], route, inputs, keep_open=surveyors)
                profile = survey(design)
                searching = timed(profile, design, options, explain=False)[1]
                layout, in_all = timed(profile, design, options)
                cured = is_cured(layout.gaps[0], survey, design, options)
                named = sorted({reason.rule for gap in layout.gaps for reason in gap.reasons})
                each = max(in_all - searching, 0) / max(len(layout.gaps), 1)
                rows.append((name, shape, len(layout.gaps), f"{searching:.1f}", f"{each:.1f}", ", ".join(named), cured))
                print(
                    *rows[-1],
                    *(r.message for r in (layout.gaps[0].reasons if layout.gaps else ())),
                    file=sys.stderr,
                    flush=True,
                )
    header = "Cause", "Route", "Gaps", "Search, s", "Explaining a gap, s", "Rules named", "First is cured"
    print_table("Gaps in 50 km with uk-275kv, in processor time", header, rows)


if __name__ == "__main__":
    main(sys.argv[1:])
