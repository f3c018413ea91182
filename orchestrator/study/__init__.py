"""A study: planned from a scenario, run on workers, kept in a folder, and summarised."""
