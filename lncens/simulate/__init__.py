"""Miss rates, power and sample sizes by simulation, through the same code that analyses real data."""

from ._scenario import Scenario
from ._studies import SampleSize, miss_rate, power, sample_size

__all__ = ["SampleSize", "Scenario", "miss_rate", "power", "sample_size"]
