"""`to_excel()`, and the only way to openpyxl."""
