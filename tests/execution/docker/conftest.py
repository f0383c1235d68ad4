from tests.execution.docker.engine import bash_image, busybox_image, docker  # noqa: F401
