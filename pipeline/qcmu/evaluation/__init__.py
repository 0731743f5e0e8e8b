"""Tables and policy to results and findings."""
