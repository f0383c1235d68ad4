"""The version. It stands alone so that no module need import the package, which lies above them all."""

__version__ = "0.1.0"
