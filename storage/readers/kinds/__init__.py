"""One module for each kind of data that `read` returns. Each accepts all formats that can hold its kind."""
