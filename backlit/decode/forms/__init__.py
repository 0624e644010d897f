"""One reader for each form of dump or capture. backlit/decode/reading.py has their table."""
