"""The model that sorts free talk: a published sentence encoder, and the small changes to it that Inteso trained."""
