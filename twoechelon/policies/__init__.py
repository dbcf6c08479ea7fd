"""Any other policy than (R, Q)."""
