"""What `cpsrel study` shows."""
