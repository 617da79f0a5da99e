"""Kernels for several arrays ("fields") on one grid that differences couple, as in TGV and in TV of volumes."""
