"""From expressions to C, from C to a loaded library, and the cache of all builds."""
