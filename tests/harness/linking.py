"""A partner's own table of users, and its application's calls to the gateway."""

import secrets
import sqlite3
import subprocess
from contextlib import closing
from functools import cache

from .postgres import Postgres

PASSWORD = "her old pässword"
TOKEN = "a-secret-between-application-and-gateway"
COSTS = {"BCRYPT": "['cost' => 4]", "ARGON2ID": "['memory_cost' => 64, 'time_cost' => 1]"}


@cache
def php_hash(kind):
    code = f"echo password_hash(fgets(STDIN), PASSWORD_{kind}, {COSTS[kind]});"
    return subprocess.check_output(["php", "-r", code], input=PASSWORD.encode()).decode()


class Users:
    """It has no unique index on the link column, so only the gateway keeps links one to one."""

    def __init__(self, gateway):
        self._file = gateway.folder / "users.db"
        self._postgres = gateway._own(Postgres()) if gateway.postgres else None
        self._database = {"url": f"sqlite:{self._file}"}
        key, link = "INTEGER PRIMARY KEY", "TEXT COLLATE NOCASE"
        if self._postgres:
            password = gateway.folder / "users-password"
            password.write_text(self._postgres.password)
            url = self._postgres.url.replace(f":{self._postgres.password}@", "@")
            self._database = {"url": url, "password_file": password}
            key, link = "SERIAL PRIMARY KEY", "VARCHAR(200)"
        columns = f"id {key}, username TEXT, password_hash TEXT, name TEXT, home {link}, other TEXT"
        self.query(f"CREATE TABLE users ({columns})")

    def settings(self, idp, **more):
        return {"database": self._database, "name_column": "name", "columns": {idp: "home"}} | more

    def query(self, sql):
        if self._postgres:
            return self._postgres.query(sql)
        with closing(sqlite3.connect(self._file, timeout=30)) as connection, connection:
            return connection.execute(sql).fetchall()

    def add(self, hashed=None, link=""):
        """Returns her login."""
        login = f"ada-{secrets.token_hex(4)}"
        values = f"'{login}', '{hashed or php_hash('BCRYPT')}', 'Ada <b>King', NULLIF('{link}', '')"
        self.query(f"INSERT INTO users (username, password_hash, name, home) VALUES ({values})")
        return login

    def get(self, login, column="home"):
        rows = self.query(f"SELECT {column}, 1 FROM users WHERE username = '{login}'")
        return rows[0][0] or None


def application_settings(gateway):
    file = gateway.folder / "application-token"
    file.write_text(f"{TOKEN}\n")
    return {"token_file": file}


def call(gateway, what, body=None, status=200, token=TOKEN, **query):
    """Calls the gateway as its application does."""
    response = gateway.browser().http.request(
        "POST" if body else "GET",
        f"{gateway.url}/saml/application/{what}",
        json=body,
        params=query,
        headers={"Authorization": f"Bearer {token}"},
    )
    assert response.status_code == status, response.text
    return response.json()
