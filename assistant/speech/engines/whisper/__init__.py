"""The faster-whisper engine, steered by the phrasebook. Start at `engine`."""
