"""Text formats for sparse data: Matrix Market and LIBSVM."""
