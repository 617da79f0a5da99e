"""The tables of a report, and their forms in LaTeX, Markdown, CSV and the terminal."""
