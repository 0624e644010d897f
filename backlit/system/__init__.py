"""The machine that Backlit runs on: doctor, display check and crash log."""
