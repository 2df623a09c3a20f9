"""What a plugin is, what flows between plugins, and how they are found."""
