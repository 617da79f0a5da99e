"""ADMM on whitened columns, which `auto` falls back to on problems with few columns."""
