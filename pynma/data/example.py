"""The bundled example."""

from pathlib import Path

from pynma.data.network import Network, restored_network, settings_of
from pynma.data.read import read_network

EXAMPLE = Path(__file__).with_name("example.csv")
NOTE = "This is the bundled example. Its trials, treatments and patients are all simulated."


def example_network() -> Network:
    """A simulated network of five cancer trials and four treatments, in months.

    It has a loop and a three-arm trial, and the effect of immunotherapy is delayed, so that
    hazards are not proportional. ``age`` and ``male`` are prognostic covariates.

    Example:
        >>> pynma.example_network().treatments
        ('Chemo', 'Immuno', 'Immuno+Chemo', 'Targeted')
    """
    return as_example(read_network(EXAMPLE))


def as_example(network: Network) -> Network:
    """Label a network read from the example's file, whose path differs between machines."""
    settings = {name: value for name, value in settings_of(network).items() if name != "data"}
    notes, settings["example"] = (NOTE, *network.notes), True
    read = network.patients, network.time_unit, notes, network.warnings, settings
    return restored_network(*read, network.counts, network.contrasts)
