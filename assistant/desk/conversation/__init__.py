"""The live conversation between dispatchers and drivers, whatever carries it. `service.Conversation` is the way in."""
