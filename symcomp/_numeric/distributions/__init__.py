"""Laws with numbers for their parameters, and expectations under them, computed from their definitions."""
