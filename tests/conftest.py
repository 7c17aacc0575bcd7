from hypothesis import HealthCheck, Phase, settings

# Shrinking a failure solves hundreds of models; `--hypothesis-profile=default` turns it on.
settings.register_profile(
    "seeded",
    derandomize=True,
    phases=[Phase.explicit, Phase.generate],
    database=None,
    deadline=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
