"""Stage 3: what the scene looks like.

In: a span's sampled frames. Out: a `Model`, with the atoms and the noise that the solver's regions give. It
makes a `Prediction` of any frame's background.
"""

from .learning import Learned, learn
from .prediction import Prediction
from .scene import FAR_FROM_NOISE, Model, Solution

__all__ = ["FAR_FROM_NOISE", "Learned", "Model", "Prediction", "Solution", "learn"]
