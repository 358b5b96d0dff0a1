"""Vibration."""
