"""What the user states: a network, a scheme, and how travellers perceive it."""

from .network import Network
from .perception import Perception, TravellerClass, by_origin
from .scheme import Scheme
from .toy import toy_network

__all__ = ["Network", "Perception", "Scheme", "TravellerClass", "by_origin", "toy_network"]
