"""Whisper, Vosk, and their models. Start at `models`, which chooses one."""
