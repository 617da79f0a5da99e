"""What the command does other than sweeping."""
