"""Users' tables: CSV files, workbooks and data frames, with their settings."""
