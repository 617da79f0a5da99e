"""The linear maps that expressions are built from. They know nothing of terms or constraints."""
