"""Made-up applicants. As in life, a few names are very common and most are rare."""

import csv
import random
from collections.abc import Iterator
from datetime import date, timedelta
from itertools import accumulate, count, islice, product
from pathlib import Path

PASSWORD = "otter quilt marmalade bench"
# At the cost that Matric itself uses.
HASH = (
    "$argon2id$v=19$m=19456,t=2,p=1$gvGWcIvbWHYOUzmnsu2UAQ"
    "$azHE1OGMspKdxrr817lCwDT/waS8WI5S7nv/ulUdHKU"
)
GIVEN = """Maria James Mohammed Emma Wei Olivia Daniel Sophia José Noah Aisha Liam Priya David Mia
    Ethan Fatima Lucas Zoë Michael Yuki Anna Alexander Chloé Omar Isabella Jin Elizabeth"""
SURNAMES = """Smith Wang Garcia Johnson Li Nguyen Williams Brown Patel Kim Jones Rodríguez Zhang
    Miller Martinez Davis Khan Singh Hernández Müller Chen Wilson O'Brien Anderson Silva Ali"""
SYLLABLES = "ka ro mi ta len sor bel ni van do sha gu fer li mon pe zan ha wic tor ys cha ber o"
PROVIDERS = ["mail.example.org"] * 6 + ["post.example.org"] * 3 + ["school.example.org"]
COLUMNS = ["email", "given_name", "surname", "birth_date", "mobile", "password_hash"]


def login(number: int) -> str:
    """The address of one of the first thousand, who are the ones that sign in."""
    return f"applicant{number}@example.org"


def _names(common: str, total: int, chance: random.Random) -> Iterator[str]:
    """By Zipf's law. The commonest has a share of 1 to 1.5%."""
    parts = (part for size in count(2) for part in product(SYLLABLES.split(), repeat=size))
    rare = ["".join(part).title() for part in islice(parts, total)]
    chance.shuffle(rare)
    names = common.split() + rare
    weights = list(accumulate(1 / (rank + 11) for rank in range(len(names))))
    while True:
        yield from chance.choices(names, cum_weights=weights, k=1000)


def write_csv(file: Path, people: int) -> None:
    chance = random.Random(1)
    names = zip(_names(GIVEN, 5000, chance), _names(SURNAMES, 150_000, chance), strict=True)
    with file.open("w", newline="") as output:
        rows = csv.writer(output)
        rows.writerow(COLUMNS)
        for number, (given, surname) in enumerate(islice(names, people)):
            mailbox = f"{given}.{surname}{number}".lower().encode("ascii", "ignore").decode()
            email = login(number) if number < 1000 else f"{mailbox}@{chance.choice(PROVIDERS)}"
            born = date(2008, 9, 1) - timedelta(days=min(chance.expovariate(1 / 500), 15000))
            mobile = f"+4474{chance.randrange(10**8):08}"
            rows.writerow([email, given, surname, born, mobile, HASH])
