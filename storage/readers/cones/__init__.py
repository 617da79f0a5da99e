"""Files of cone programs: CBF and SDPA."""
