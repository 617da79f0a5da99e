"""The updates and sums that methods share."""
