"""The four methods of Lan and Li, which need neither |A| nor a Lipschitz constant."""
