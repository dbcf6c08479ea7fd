"""What notebooks/report.ipynb says and draws. `twoechelon.reports` runs that notebook for each item."""
