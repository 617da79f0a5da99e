"""Search for faults in a policy, a method or the parts of a problem. Start from `check.py`."""
