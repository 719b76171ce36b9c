"""What the interlocking believes of each object, and what it has ordered. Silence is restrictive (L5)."""
