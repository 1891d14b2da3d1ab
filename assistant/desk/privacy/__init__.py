"""Personal data: erasing, expiring, holding and exporting it. Start at `erasure`."""
