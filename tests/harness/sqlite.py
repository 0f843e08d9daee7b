import sqlite3
from contextlib import closing


def leave_a_stray_copy(file, text):
    """Puts `text` in the unused part of a page, as SQLite now and then does when it moves a row."""
    with closing(sqlite3.connect(file)) as database:
        database.executescript(
            "PRAGMA secure_delete = OFF; CREATE TABLE stray (text);"
            f"INSERT INTO stray VALUES ('{text} and enough after it'), ('stays');"
            "DELETE FROM stray WHERE text != 'stays'"
        )
    assert text.encode() in file.read_bytes()
