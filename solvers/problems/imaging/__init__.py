"""Problems whose unknown is a picture."""
