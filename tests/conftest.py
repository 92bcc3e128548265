from hypothesis import HealthCheck, settings

# Seeded, and never timed: a property test gives the same verdict on every machine.
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
