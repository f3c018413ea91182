"""Roads: generated, analytic and measured; and what can be said about one."""
