"""The MTP page."""
