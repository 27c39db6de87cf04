from tests.web.browser import browser, problems, visit  # noqa: F401
