"""Assignment and transport."""
