"""The interactive HTML page. Its template, style sheet and scripts are in `assets`."""
