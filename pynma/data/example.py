"""The bundled example."""

from pathlib import Path

from pynma.data.network import Network
from pynma.data.read import read_network

EXAMPLE = Path(__file__).with_name("example.csv")
NOTE = "This is the bundled example. Its trials, treatments and patients are all simulated."


def example_network() -> Network:
    """A simulated network of five cancer trials and four treatments, in months.

    It has a loop and a three-arm trial, and the effect of immunotherapy is delayed, so that
    hazards are not proportional. ``age`` and ``male`` are prognostic covariates.
    """
    return as_example(read_network(EXAMPLE))


def as_example(network: Network) -> Network:
    """Label a network read from the example's file, whose path differs between machines."""
    network.notes = (NOTE, *network.notes)
    del network._settings["data"]
    network._settings["example"] = True
    return network
