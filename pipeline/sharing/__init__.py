"""Hand a study to somebody else: pack it, and repeat it from what it stores."""
