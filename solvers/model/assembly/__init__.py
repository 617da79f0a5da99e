"""The assembly of terms and constraints into the f, g, h and A of a saddle-point problem."""
