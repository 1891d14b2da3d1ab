"""The model that sorts free talk: a published text encoder, and the small changes to it that Inteso trained."""
