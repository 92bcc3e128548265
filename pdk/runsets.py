"""How the foundry's KLayout runsets are told what to check."""

VARIANT = "gf180mcuD"
DRC_FOLDER = "libs.tech/klayout/tech/drc"
# What the foundry's own launchers pass for this variant.
PROCESS_SWITCHES = {"metal_top": "11K", "metal_level": "5LM", "mim_option": "B"}
# Each group of rules is off unless it is asked for.
RULE_GROUPS = dict.fromkeys(("feol", "beol", "offgrid", "conn_drc"), "true")
# What LibreLane passes to the runset of early 2026. Its seal-ring rules test `BEOL` in capitals,
# so they are off there. `dummy_no_sub_prev` lets fill lie over the next layer's wires.
RULE_GROUPS_OF_2026 = RULE_GROUPS | dict.fromkeys(
    ("BEOL", "dummy", "dummy_no_sub_prev", "wedge"), "true"
)
# The shuttle's three runs of the runset that selects its rules by `decks`.
MAIN_DECKS = "all,-antenna,-density,-cup"
ANTENNA_DECKS = "antenna"
DENSITY_DECKS = "density"
UNDER_PAD_DECKS = "cup"  # circuits under pads, which the shuttle leaves out
LEFT_OUT_REASON = "The shuttle does not run this rule"
# Rules whose findings are notes, each with the reason. The foundry's own pad cells break CUP.3.
NOT_RUN_BY_THE_SHUTTLE = dict.fromkeys(("CUP.2", "CUP.3"), LEFT_OUT_REASON)
# Rules that are only notes on a block. Some releases run them with the main rules.
RULES_OF_A_DIE = {"DCF.1a": "Only a filled die can meet this rule"}
