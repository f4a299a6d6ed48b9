"""`sweep`: the SNR that codes need for a target FER, over payloads and lengths."""
