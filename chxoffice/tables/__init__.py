"""Reading and writing tables: CSV and its relatives, and xlsx."""
