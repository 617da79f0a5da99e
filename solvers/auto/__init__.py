"""The default solver, which stands above the methods and policies that it chooses from."""
