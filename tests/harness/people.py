import secrets
from dataclasses import dataclass, field

SCOPE = "example.org"


def new_password():
    return f"otter quilt {secrets.token_hex(4)} marmalade"


@dataclass
class Person:
    """Someone whom no other test knows. She has an `id` once she has an account."""

    given_name: str = "Ada"
    surname: str = "Lovelace"
    email: str = field(default_factory=lambda: f"ada.{secrets.token_hex(4)}@example.org")
    password: str = field(default_factory=new_password)
    id: str | None = None

    @property
    def subject_id(self):
        return f"{self.id}@{SCOPE}"

    @property
    def details(self):
        """What she types to create an account."""
        names = {"given_name": self.given_name, "surname": self.surname}
        return names | {"email": self.email, "password": self.password}

    @property
    def credentials(self):
        """What she types to sign in."""
        return {"username": self.email, "password": self.password}
