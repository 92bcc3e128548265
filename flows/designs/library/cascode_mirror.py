"""`cascode_mirror` has the bench and limit of the plain mirror."""

from dataclasses import replace

from ecg2gds.cells import cascode_mirror
from ecg2gds.flows import load_design

design = replace(load_design("current_mirror"), generator=cascode_mirror)
