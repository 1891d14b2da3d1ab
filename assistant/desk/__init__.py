"""The use cases that the command line, the bot and the review pages share."""
