"""Write a power plane as a field solver exports it: four vias, no noise, no sample at 0 Hz.

python -m examples.make_plane plane.s4p
"""

import sys

import synth
from examples.structures.plane_pair import sweep

synth.write_touchstone(sweep(4, log=True), sys.argv[1])
