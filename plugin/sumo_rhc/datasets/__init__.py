"""Reading our runs, SUMO's outputs, and measured data.

A file is opened as one of the `tables`. Its headings tell its `layouts`. Its rows become `records`
in SI units, and those a field or a platoon. The `log` tells what is assumed or left out.
"""

from sumo_rhc.datasets.choices import Where
from sumo_rhc.datasets.log import Reading
from sumo_rhc.datasets.reading import Recording, read_recording, read_speeds

__all__ = ["Reading", "Recording", "Where", "read_recording", "read_speeds"]
