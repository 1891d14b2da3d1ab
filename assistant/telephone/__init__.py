"""Records live calls over SIP and RTP, as aligned streams of samples. Start at `recorder`, then `rtp_stream`.

The package knows nothing of formulas.
"""
