"""What a formula is tested on: exact points, and concrete laws that stand in for generic ones."""
