"""One simulated board in the test's process, which real Backlit processes reach as /dev/i2c-N or an FTDI adapter."""
