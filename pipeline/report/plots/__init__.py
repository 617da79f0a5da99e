"""The Matplotlib figures of a report, and the rules that they share with the charts of the page.

This folder cannot be called `figures`: importing it would replace the public function `report.figures`.
"""
