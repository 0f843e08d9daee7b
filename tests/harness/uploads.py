"""The console's forms that can carry a file."""

from .browser import origin_of


def upload(page, file=None, **typed):
    """Sends the page's multipart form."""
    url, fields = page.fill(**typed)
    files = {"file": ("chosen", file) if file else ("", b"")}
    return page.browser.post(url, fields, files=files, headers={"Origin": origin_of(url)})
