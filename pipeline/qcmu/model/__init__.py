"""The schemas and frozen types that the stages hand to each other."""
