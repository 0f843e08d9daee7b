"""Forged forms, stray redirects, headers, and what must stay secret."""

import re
import stat

import pytest

from harness.people import Person, new_password
from harness.steps import await_earlier_mail, can_sign_in, reset_link, sign_in, try_password


@pytest.fixture
def forms(matric, ada):
    """Each form, with values that it would accept. Those that end the others come last."""
    newcomer = Person()
    confirm = matric.open("/register").submit(**newcomer.details)
    mail = matric.mailbox.read(newcomer.email)
    change = matric.open("/account/password").submit(**ada.credentials)
    return [
        (matric.open("/login"), ada.credentials),
        (matric.open("/register"), Person().details),
        (matric.open("/reset"), {"email": ada.email}),
        (confirm, {"code": mail.code}),
        (matric.browser().open(mail.link), {"password": newcomer.password}),
        (matric.browser().open(reset_link(matric, ada)), {"password": new_password()}),
        (change, {"current_password": ada.password, "password": new_password()}),
    ]


def test_every_form_needs_this_browsers_token_and_this_site(matric, forms, partner, ada):
    foreign_token = matric.open("/login").value("csrf")

    for page, typed in forms:
        assert page.submit(**typed, csrf=None).status == 403, page.path
        assert page.submit(**typed, csrf=foreign_token).status == 403, page.path
        from_elsewhere = page.browser.post(*page.fill(**typed), headers={"Origin": partner.origin})
        assert from_elsewhere.status == 403, page.path

    assert can_sign_in(matric, ada)


def test_every_page_has_a_strict_policy_and_is_not_stored(matric, forms):
    for page in [matric.open("/nowhere"), *(page for page, _ in forms)]:
        policy = page.headers["Content-Security-Policy"]
        for rule in ["default-src 'none'", "frame-ancestors 'none'", "form-action 'self'"]:
            assert rule in policy
        assert "unsafe" not in policy
        assert page.headers["Cache-Control"] == "no-store"
        assert page.headers["X-Content-Type-Options"] == "nosniff"
        # A link's token must not travel on in the Referer.
        assert page.headers["Referrer-Policy"] in ["strict-origin", "no-referrer"]


def test_cookies_are_hidden_from_scripts_and_tell_nothing(browser, partner, ada):
    sign_in(browser, partner, ada)

    assert len(browser.http.cookies) >= 2
    for cookie in browser.http.cookies:
        assert cookie.has_nonstandard_attr("HttpOnly")
        assert cookie.get_nonstandard_attr("SameSite") == "Lax"
        assert not cookie.secure
        assert not cookie.domain_specified
        assert ada.id not in cookie.value


def test_next_leads_only_to_this_site(matric, partner, ada):
    other = partner.origin.removeprefix("http://")
    tricks = [partner.origin, f"//{other}", f"/\\{other}", f"/\t/{other}", f"/.//{other}"]

    for target in [*tricks, f"{matric.url}@{other}", "javascript:alert(1)"]:
        browser = matric.browser()
        url, fields = browser.open(f"{matric.url}/login").fill(**ada.credentials)
        options = {"params": {"next": target}, "allow_redirects": False}
        after_the_form = browser.post(url, fields | {"next": target}, **options)
        already_signed_in = browser.open(f"{matric.url}/login", **options)
        for page in [after_the_form, already_signed_in]:
            assert page.headers.get("Location", "/account") == "/account", target

    assert matric.open("/account/password").submit(**ada.credentials).path == "/account/password"


def test_links_come_from_the_configured_url_whatever_the_host_header(matric, ada):
    newcomer = Person()
    lie = {"Host": "other.example", "X-Forwarded-Host": "other.example"}

    for path, typed in [("/reset", {"email": ada.email}), ("/register", newcomer.details)]:
        form = matric.open(path)
        headers = lie | {"Origin": matric.url}
        page = form.browser.post(*form.fill(**typed), headers=headers, allow_redirects=False)
        mail = matric.mailbox.read(typed["email"])
        assert mail.link.startswith(f"{matric.url}/")
        assert "other.example" not in mail.text + mail.html + page.source + str(page.headers)

    metadata = matric.browser(headers=lie).open(f"{matric.url}/idp/metadata")
    assert matric.url in metadata.source
    assert "other.example" not in metadata.source


@pytest.mark.parametrize("path", ["/login", "/register", "/reset"])
def test_pages_do_not_reveal_who_has_an_account(matric, ada, path):
    def seen_for(address):
        typed = {
            "/login": {"username": address, "password": new_password()},
            "/register": Person(email=address).details,
            "/reset": {"email": address},
        }
        pages = [matric.open(path).submit(**typed[path])]
        if pages[0].asks_for("code"):
            pages += [pages[0].submit(code="00000000") for _ in range(6)]
        cookies = {cookie.name: len(cookie.value) for cookie in pages[0].browser.http.cookies}
        texts = [re.sub(r"Reference.*", "", page.text.replace(address, "")) for page in pages]
        return [(page.status, page.path) for page in pages], texts, cookies

    assert seen_for(ada.email) == seen_for(Person().email)


def test_an_owner_gets_a_mail_instead_of_a_second_account(matric, ada):
    stranger = Person(email=ada.email.upper())

    matric.open("/register").submit(**stranger.details)

    mail = matric.mailbox.read(ada.email)
    assert mail.code is None
    assert any(link.startswith(matric.url) for link in mail.links)
    assert can_sign_in(matric, ada)
    assert not can_sign_in(matric, stranger)


def test_a_stranger_cannot_put_his_own_words_in_a_mail_to_her(matric):
    victim = Person(given_name="Visit prize.example", surname="to claim")
    matric.open("/register").submit(**victim.details)
    mail = matric.mailbox.read(victim.email)
    assert "prize.example" not in mail.subject + mail.text + mail.html


def test_odd_input_at_sign_in_is_only_a_wrong_password(matric, ada):
    form = matric.open("/login")
    names = ["*", f"{ada.email[:6]}*", f"{ada.email})(uid=*", "cn=matric-reader", "\0", "x" * 9000]

    for username in names:
        assert form.submit(username=username, password=ada.password).status == 422
    # To LDAP, an empty password is an anonymous bind.
    for password in ["", f"{ada.password}\0more", "x" * 9000]:
        assert form.submit(username=ada.email, password=password).status == 422


def test_no_secret_reaches_the_log_or_the_disk(blank, mail_server):
    smtp, matric, ada = mail_server(), blank(), Person()
    matric.environment["MATRIC_LOG"] = "debug"
    matric.init(mail=smtp.settings)
    matric.mailbox = smtp.mailbox
    matric.start()
    browser, partner = matric.browser(), matric.add_partner()
    passwords = [ada.password, *(new_password() for _ in range(3))]

    page = browser.open(partner.url).follow("Create an account").submit(**ada.details)
    mail = matric.mailbox.read(ada.email)
    browser.open(mail.link)
    page.submit(code=mail.code).submit(**ada.credentials)
    try_password(matric, ada, passwords[1])
    # People do type their password in the wrong field.
    matric.open("/login").submit(username=ada.password, password=ada.email)
    form = browser.open(f"{matric.url}/account/password")
    form.submit(current_password=ada.password, password=passwords[2])
    link = reset_link(matric, ada)
    browser.open(link).submit(password=passwords[3])
    assert can_sign_in(matric, ada, passwords[3], browser)
    await_earlier_mail(matric)

    secrets = [*passwords, *(each.replace(" ", "+") for each in passwords), smtp.password]
    secrets += [mail.code, *(each.partition("token=")[2] for each in [mail.link, link])]
    secrets += [cookie.value for cookie in browser.http.cookies]
    files = [path for path in matric.data.rglob("*") if path.is_file()]
    stored = b"".join(path.read_bytes() for path in files)
    assert "/reset/link" in matric.log
    assert [each for each in [*secrets, "$argon2"] if each in matric.log] == []
    assert [each for each in secrets if each.encode() in stored] == []
    assert stat.S_IMODE(matric.data.stat().st_mode) == 0o700
