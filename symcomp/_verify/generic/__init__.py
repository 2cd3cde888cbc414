"""The search for a law on which a claim about any law fails."""
