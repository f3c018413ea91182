"""Ready scenario files, which `ipva run` finds by name."""
