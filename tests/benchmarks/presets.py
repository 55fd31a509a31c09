"""Each preset for towers with every default: 100 km of steep ground, and one 10 km section of rolling ground."""

import numpy as np
import speed
import terrains
from harness import print_table, start_qgis

from tower_spotter.processing.engine import PRESETS, preset

TOWER_SPAN = 200  # metres: a preset whose spans are all shorter is for poles


def main():
    _provider, steep, rolling = start_qgis(), terrains.steep(), terrains.rolling()
    mountains, straight = steep.solvable(100, legs=1), [np.array([(20_000.0, 30_000), (30_000, 30_000)])]
    names = [name for name in PRESETS if preset(name).rules.max_span > TOWER_SPAN]
    rows = [speed.row(f"{name}, steep", steep, mountains, {"DESIGN": name}) for name in names]
    rows += [speed.row(f"{name}, one section", rolling, straight, {"DESIGN": name}) for name in PRESETS]
    print_table("Seconds, and peak memory with QGIS's own", speed.HEADER, rows)


if __name__ == "__main__":
    main()
