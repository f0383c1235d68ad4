"""The ``${{ }}`` language."""
