"""Each kind of controller, preview and observer, and the rig that joins them to a plant."""
