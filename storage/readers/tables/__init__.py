"""Tables in text files, such as CSV."""
