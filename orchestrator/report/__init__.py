"""HTML reports. They are made from result folders alone."""
