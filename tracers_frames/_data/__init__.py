"""Users' data: its metadata, containers and file formats."""
