"""The equations of the board, the converter and the dimming, which everything else shares."""
