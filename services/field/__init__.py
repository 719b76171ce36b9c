"""The field actors, one module for each kind of object."""
