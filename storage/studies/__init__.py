"""Collect the stored runs of a folder into one study, and open studies and runs for the user."""
