"""Creates a campaign from host files and a list of recipients, and adds hosts to one."""
