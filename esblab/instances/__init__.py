"""Where a problem comes from. Each instance is a frozen dataclass with `load() -> Problem`."""

from esblab.instances.bilinear import RandomBilinear
from esblab.instances.file import File
from esblab.instances.frame import Frame
from esblab.instances.haverly import Haverly
from esblab.instances.minlplib import Minlplib
from esblab.instances.power_flow import PowerFlow
from esblab.instances.structure import Structure
from esblab.instances.truss import Truss

__all__ = ["File", "Frame", "Haverly", "Minlplib", "PowerFlow", "RandomBilinear", "Structure", "Truss"]
