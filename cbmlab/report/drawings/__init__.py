"""The pictures that only the report draws."""
