"""From the formats of road files to a profile."""
