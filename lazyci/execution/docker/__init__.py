"""Jobs in containers. Importing this package does not import the Docker SDK."""

from lazyci.execution.docker.container import Container, open_container, run_container
from lazyci.execution.docker.engine import engine_obstacle
from lazyci.execution.docker.images import build_image, ensure_image, find_image
from lazyci.execution.docker.services import Network, Service, open_network
from lazyci.execution.docker.spec import ContainerSpec, Mount, parse_volume, with_options

__all__ = [
    "Container",
    "ContainerSpec",
    "Mount",
    "Network",
    "Service",
    "build_image",
    "engine_obstacle",
    "ensure_image",
    "find_image",
    "open_container",
    "open_network",
    "parse_volume",
    "run_container",
    "with_options",
]
