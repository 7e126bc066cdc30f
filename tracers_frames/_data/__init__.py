"""Users' data: what it says of itself, and its containers and file formats."""
