"""All that is true of the gf180mcuD process."""
