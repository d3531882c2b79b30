"""Repair of damaged frames, and the diagnosis of wrong settings."""
