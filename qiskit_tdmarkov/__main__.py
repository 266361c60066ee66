"""``python -m qiskit_tdmarkov``, the same as ``tdmarkov``."""

from .cli import main

if __name__ == "__main__":
    raise SystemExit(main())
