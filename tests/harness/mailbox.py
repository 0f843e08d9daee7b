"""Mail as its reader sees it."""

import email
import email.policy
import re

from .waiting import eventually


class Mail:
    def __init__(self, data):
        self.message = email.message_from_bytes(data, policy=email.policy.default)
        self.to = self.message["To"].addresses[0].addr_spec
        self.subject = str(self.message["Subject"])
        self.text = self.message.get_body(["plain"]).get_content()
        self.html = self.message.get_body(["html"]).get_content()
        self.links = re.findall(r"https?://\S+", self.text)

    @property
    def code(self):
        """The 8-digit code, or None."""
        found = re.search(r"^\s*(\d{4}) ?(\d{4})\s*$", self.text, re.MULTILINE)
        return found and "".join(found.groups())

    @property
    def link(self):
        """The one-time link, or None."""
        return next((link for link in self.links if "token=" in link), None)


class Mailbox:
    """A folder of .eml files."""

    def __init__(self, folder):
        self.folder = folder
        self._mails = {}
        self._read = set()

    def unread(self, address):
        """What has arrived so far, oldest first."""
        arrived = set(self.folder.glob("*.eml")) - self._mails.keys()
        for path in sorted(arrived, key=lambda path: path.stat().st_mtime_ns):
            self._mails[path] = Mail(path.read_bytes())
        unread = (mail for mail in self._mails.values() if mail not in self._read)
        return [mail for mail in unread if mail.to.lower() == address.lower()]

    def read(self, address):
        """Waits for the next mail to this address."""
        mail = eventually(lambda: self.unread(address), f"a mail to {address}")[0]
        self._read.add(mail)
        return mail
