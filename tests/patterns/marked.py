def marked(pattern, weight, first="2024", last="2024"):
    days = pattern.to_series(first, last)
    return days.index[days == weight].strftime("%Y-%m-%d").tolist()
