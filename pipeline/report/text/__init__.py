"""The computed sentences of a report: its findings, and the caveats that go with them."""
