"""PDHG and Halpern's iteration for assignment and transport, on only those entries that can move."""
