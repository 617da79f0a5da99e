"""The language that users write: variables, expressions, terms and constraints."""
