"""The routing grid: one pitch on which any wire and via of the routing metals is legal."""

from ecg2gds.pdk.layers import METAL2, METAL3, METAL4, VIA2, VIA3
from ecg2gds.pdk.reliability import HOTTEST_RATED_C, wire_limit_per_um
from ecg2gds.pdk.rules import limit_nm

# Metal1 belongs to the devices, and Metal5 needs a coarser pitch.
ROUTING_METALS = (METAL2, METAL3, METAL4)
ROUTING_VIAS = (VIA2, VIA3)
RUNS_VERTICALLY = (False, True, False)  # the preferred direction of each routing metal

VIA_NM = limit_nm("V2.1")
WIRE_NM = 400  # At this width, the metal around a lone via already has the minimum area.
PITCH_NM = 800
# The gaps between device outlines. The wider keeps thick-oxide wells of two nets apart (NW.2b).
DEVICE_GAP_PITCHES = 2
WELL_GAP_PITCHES = 3

# The electromigration limit for direct current, at the highest temperature that the manual rates.
WIRE_UA_PER_UM = wire_limit_per_um("metal1", HOTTEST_RATED_C).one_way_ma * 1e3
