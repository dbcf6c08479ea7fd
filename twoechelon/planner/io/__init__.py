"""Files in and out: tables in general, then network, sales and results files. It makes no forecast."""
