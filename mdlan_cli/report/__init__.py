"""report.json, scores.csv and the HTML page, as bytes."""
