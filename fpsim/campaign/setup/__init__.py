"""Creates a campaign from host files and a list of recipients, and corrects one later."""
