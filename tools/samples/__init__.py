"""The generators of the sample labs."""
