"""The search by simulation, which works on any system."""
