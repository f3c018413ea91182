"""From a scenario's text to validated settings: `document`, then `resolve`, then `binding`."""
