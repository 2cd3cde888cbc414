"""The definition route of a risk process."""
