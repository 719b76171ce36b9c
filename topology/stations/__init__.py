"""The bundled station files."""
