"""Two further settings of each parametric front end, for the tests and the benchmark."""

OTHER_SETTINGS = (
    ("three_opamp", {"gain_db": 46, "f_high_hz": 400, "width_um": 450, "height_um": 330}),
    ("three_opamp", {"gain_db": 57, "f_high_hz": 150}),
    ("wearable", {"gain_db": 40, "f_low_hz": 0.5, "f_high_hz": 400}),
    (
        "wearable",
        {"gain_db": 48, "f_low_hz": 0.05, "f_high_hz": 150, "width_um": 800, "height_um": 560},
    ),
    (
        "six_lead",
        {"gain_db": 54, "f_low_hz": 0.5, "f_high_hz": 100, "width_um": 1000, "height_um": 600},
    ),
    (
        "six_lead",
        {"gain_db": 60, "f_low_hz": 0.2, "f_high_hz": 250, "width_um": 900, "height_um": 560},
    ),
)


def errors_percent(asked, found):
    """Gain counts as a ratio, not in decibels."""
    ratios = {
        name: 10 ** ((found[name] - value) / 20) if name == "gain_db" else found[name] / value
        for name, value in asked.items()
        if name in found
    }
    return {name: (ratio - 1) * 100 for name, ratio in ratios.items()}
