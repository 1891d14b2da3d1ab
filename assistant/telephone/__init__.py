"""SIP and RTP to aligned streams of samples. It knows nothing of formulas. Start at `recorder`, then `rtp_stream`."""
