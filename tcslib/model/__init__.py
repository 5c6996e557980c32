"""What the user states: a network, a scheme, and how travellers perceive it."""

from .network import Network
from .perception import Perception, TravellerClass, by_origin
from .scheme import Scheme

__all__ = ["Network", "Perception", "Scheme", "TravellerClass", "by_origin"]
