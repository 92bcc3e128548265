"""All that is true of the gf180mcuD process."""

from ecg2gds.pdk.models import model_library

__all__ = ["model_library"]
