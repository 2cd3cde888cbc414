"""What may have gone wrong in a refuted claim. Each hint is verified before it is shown."""
