"""What Magic asks of a layout beyond the manual, because of how the PDK has it read a GDS file.

Users check a macro again with Magic, so the generators keep to these distances as well.
"""

# Contacts that are no further apart than this become one contact area. Where the two are not in
# line, that area has a narrow neck, which Magic reports as a contact that is too small (CO.1).
CONTACT_MERGE_NM = 290

# Via2 to Via4 become areas that are larger than the cut by this much on every side. Such an area
# does not count as plain metal, so it may not lie in the rim of a MIM's bottom plate (MIMTM.3).
VIA_GROWTH_NM = 10
