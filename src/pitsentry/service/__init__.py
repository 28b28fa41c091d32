"""The pipeline and the use cases."""
