from tests.servers.fixtures import broker  # noqa: F401
from tests.web.browser import browser, problems, visit  # noqa: F401
