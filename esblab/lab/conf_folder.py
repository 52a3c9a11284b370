"""Where esblab's own config files are."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parents[1]
# A wheel has the folder inside the package, a checkout beside it.
CONF = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parent / "conf"
