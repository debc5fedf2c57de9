"""The program that each job of `mdlan batch` runs."""

from ..batch.child import serve
from . import main

if __name__ == "__main__":
    serve(main)
