"""The checks: those of the link, and one module for each kind of object."""
