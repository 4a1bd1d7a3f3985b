"""Numbers that are held as text, such as "$1,200" and "12,5 %"."""
