"""Image files: PNG, JPEG, BMP and TIFF."""
