"""What describes a pixel: its views, which `views.py` declares. Nothing here knows of answers."""
