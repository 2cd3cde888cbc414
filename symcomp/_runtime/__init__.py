"""What every layer runs on: the errors, time limits, worker processes and the door to SymPy."""
