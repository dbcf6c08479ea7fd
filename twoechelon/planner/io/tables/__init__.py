"""Tables in general: any file as rows of cells, its header, and columns of numbers and dates."""
