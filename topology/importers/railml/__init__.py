"""railML 2 and railML 3."""
