"""Profile + design -> layout, in metres, with numpy alone. The names here are the documented Python API."""

from .check import check
from .conductor import Conductor, Constants
from .design import Design, Rules, TowerType
from .errors import InputError
from .files.design_file import PRESETS, preset, read_design
from .layout import Layout, Options, Pin, Tower
from .profile import Profile
from .spot import spot
from .verdict import Verdict

__all__ = [
    "PRESETS",
    "Conductor",
    "Constants",
    "Design",
    "InputError",
    "Layout",
    "Options",
    "Pin",
    "Profile",
    "Rules",
    "Tower",
    "TowerType",
    "Verdict",
    "check",
    "preset",
    "read_design",
    "spot",
]
