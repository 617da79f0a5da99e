"""The contracts between the parts of a run: `Problem`, `Method`, `Policy`, `Reduction` and `Context`."""
