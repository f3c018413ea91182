"""`ipva paper`: runs the bundled paper scenarios, and judges each claim by their results."""
