"""The conversion and the test of operators that come from a user or from another library."""
