"""Whether stored results agree with themselves and with their QC rows.

These checks take results.json as it was written, and use none of the rules by which qcmu evaluates today. They
therefore hold for a revision of any version, and a fault in those rules cannot hide itself here.
"""
