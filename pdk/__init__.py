"""Everything that is specific to the gf180mcuD process: layers, rules, devices and models."""

from ecg2gds.pdk.models import model_library

__all__ = ["model_library"]
