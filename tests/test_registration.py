"""Creating an account: the form, the code and the link."""

import unicodedata
from concurrent.futures import ThreadPoolExecutor

import pytest

from harness import each_database
from harness.people import Person, new_password
from harness.steps import await_earlier_mail, can_sign_in, has_account, identify, register, sign_in


def other_than(code):
    return f"{(int(code) + 1) % 10**8:08}"


def begin(matric, person):
    """The page that asks for the code, and the mail that brings it."""
    return matric.open("/register").submit(**person.details), matric.mailbox.read(person.email)


@each_database
def test_there_is_no_account_until_she_confirms(matric):
    ada = Person()
    page, mail = begin(matric, ada)
    assert not has_account(matric, ada)
    assert not can_sign_in(matric, ada)

    page.submit(code=f" {mail.code[:4]} {mail.code[4:]} ")

    assert can_sign_in(matric, ada)


@each_database
def test_the_link_works_anywhere_with_the_password_that_she_chose(matric):
    ada = Person()
    _, mail = begin(matric, ada)

    page = matric.browser().open(mail.link).submit(password=new_password())
    assert "password" in page.errors
    assert not has_account(matric, ada)

    assert page.submit(password=ada.password).path == "/login"
    assert can_sign_in(matric, ada)


def test_the_link_brings_her_back_to_the_partner(matric, browser, partner):
    ada = Person()
    browser.open(partner.url).follow("Create an account").submit(**ada.details)

    page = browser.open(matric.mailbox.read(ada.email).link).submit(password=ada.password)

    received = partner.received(page.submit(**ada.credentials))
    assert received.subject_id == identify(matric, ada).subject_id


def test_the_link_outlives_a_mail_scanner_and_works_once(matric):
    ada = Person()
    _, mail = begin(matric, ada)
    matric.browser().http.head(mail.link)
    matric.browser().open(mail.link)

    assert matric.browser().open(mail.link).submit(password=ada.password).path == "/login"

    assert not matric.browser().open(mail.link).asks_for("password")


@each_database
def test_nobody_can_plant_a_password_on_her_address(matric):
    ada = Person()
    stranger = Person(email=ada.email)
    her_page, her_mail = begin(matric, ada)
    his_page, his_mail = begin(matric, stranger)

    # Both mails reach her, and she may pick the wrong one.
    matric.browser().open(his_mail.link).submit(password=ada.password)
    her_page.submit(code=his_mail.code)
    # Even her code is of no use in his browser.
    his_page.submit(code=her_mail.code)
    assert not has_account(matric, ada)

    her_page.submit(code=her_mail.code)
    his_page.submit(code=his_mail.code)
    assert can_sign_in(matric, ada)
    assert not can_sign_in(matric, stranger)


@each_database
def test_five_wrong_codes_use_up_the_code(matric):
    for wrong_tries, is_accepted in [(4, True), (5, False)]:
        ada = Person()
        page, mail = begin(matric, ada)
        for _ in range(wrong_tries):
            assert page.submit(code=other_than(mail.code)).status >= 400

        page.submit(code=mail.code)

        assert has_account(matric, ada) == is_accepted


def test_the_code_and_the_link_last_an_hour(install):
    matric = install(movable_clock=True)
    prompt, late = Person(), Person()
    (prompt_page, prompt_mail), (late_page, late_mail) = begin(matric, prompt), begin(matric, late)
    late_link_page = matric.browser().open(late_mail.link)

    matric.clock.advance(minutes=55)
    prompt_page.submit(code=prompt_mail.code)
    matric.clock.advance(minutes=6)
    late_page.submit(code=late_mail.code)
    late_link_page.submit(password=late.password)

    assert has_account(matric, prompt)
    assert not has_account(matric, late)


@each_database
def test_confirming_one_address_at_the_same_moment_makes_one_account(matric):
    address = Person().email
    rivals = [Person(email=spelling) for spelling in [address, address.upper()] * 2]
    begun = [begin(matric, rival) for rival in rivals]

    with ThreadPoolExecutor(len(rivals)) as pool:
        pages = list(pool.map(lambda each: each[0].submit(code=each[1].code), begun))

    assert all(page.status < 500 for page in pages)
    assert sum(can_sign_in(matric, rival) for rival in rivals) == 1


@pytest.mark.parametrize(
    ("field", "typed"),
    [
        ("email", ""),
        ("email", "ada at example.org"),
        ("email", "zoë@example.org"),
        ("email", "ada@example.org\r\nBcc: eve@example.org"),
        ("surname", "x" * 500),
        ("given_name", "Ada\rAugusta"),
        ("birth_date", "2008-02-30"),
        ("birth_date", "2999-01-01"),
    ],
    ids=lambda value: ascii(value[:20]),
)
def test_a_refused_form_keeps_what_she_typed_and_marks_the_field(matric, field, typed):
    form = Person(given_name='"Ada" <b>').details | {field: typed}

    page = matric.open("/register").submit(**form)

    assert page.status == 422
    assert list(page.errors) == [field]
    for name in form.keys() - {field, "password"}:
        assert page.value(name) == form[name]
    assert form["password"] not in page.source


def test_weak_passwords_are_refused_each_with_its_reason(matric):
    ada = Person(given_name="Wilhelmina", surname="Featherstonehaugh")
    weak = ["otter quilt 97", "passwordpassword", "aaaaaaaaaaaaaaaaaaaa", ada.email]

    form = matric.open("/register")
    reasons = [form.submit(**ada.details | {"password": each}).errors["password"] for each in weak]

    assert "15" in reasons[0]
    assert len(set(reasons)) >= 3
    await_earlier_mail(matric)
    assert not matric.mailbox.unread(ada.email)


def test_a_long_password_is_taken_whole(matric):
    ada = register(matric, Person(password="".join(new_password() for _ in range(5))[:128]))
    assert can_sign_in(matric, ada)
    assert not can_sign_in(matric, ada, ada.password[:-1])


def test_a_password_is_the_same_however_her_keyboard_composes_it(matric):
    password = "blåbær på økologisk 寿司 café"
    ada = register(matric, Person(password=unicodedata.normalize("NFD", password)))
    for form in ["NFC", "NFD"]:
        assert can_sign_in(matric, ada, unicodedata.normalize(form, password))


@each_database
@pytest.mark.parametrize(
    ("given_name", "surname"),
    [("", "Sukarno"), ("明", "李"), ("نور", "الهدى"), ("A, b+c\\", "*(O'Neil)"), ("{{x}}", "<i>")],
    ids=["single", "chinese", "arabic", "ldap", "markup"],
)
def test_any_name_reaches_the_partner_as_she_wrote_it(
    matric, browser, second_partner, given_name, surname
):
    ada = register(matric, Person(given_name, surname), birth_date="2008-02-29")

    attributes = sign_in(browser, second_partner, ada).attributes

    assert attributes["sn"] == [surname]
    assert attributes["cn"] == [f"{given_name} {surname}".strip()]
    assert attributes.get("givenName") == ([given_name] if given_name else None)
    assert surname in browser.open(f"{matric.url}/account").text


@each_database
def test_an_address_keeps_its_spelling_and_its_plus(matric, browser, second_partner):
    ada = Person(email=f"Apply+{Person().email.title()}")
    _, mail = begin(matric, ada)
    matric.browser().open(mail.link).submit(password=ada.password)
    spelling, ada.email = ada.email, ada.email.lower()

    assert sign_in(browser, second_partner, ada).attributes["mail"] == [spelling]


def test_a_foreign_domain_is_stored_as_punycode(matric, browser, second_partner):
    ada = Person(email=Person().email.replace("example.org", "bücher.example"))
    stored = ada.email.replace("bücher", "xn--bcher-kva")

    matric.open("/register").submit(**ada.details).submit(code=matric.mailbox.read(stored).code)

    assert sign_in(browser, second_partner, ada).attributes["mail"] == [stored]


def test_she_must_accept_the_terms_and_their_version_is_recorded(install):
    terms = {"version": "2031-spring", "url": "https://www.example.org/terms"}
    matric, ada = install(terms=terms), Person()

    page = matric.open("/register").submit(**ada.details)
    assert list(page.errors) == ["terms"]
    assert terms["url"] in page.select("//a/@href")

    register(matric, ada, terms=True)
    assert matric.json("person", "show", ada.id)["terms_version"] == "2031-spring"


def test_terms_that_change_while_she_types_are_shown_again(install):
    matric = install(terms={"version": "1", "url": "https://example.org/terms"})
    page = matric.open("/register")
    matric.configure(terms={"version": "2", "url": "https://example.org/terms"})
    matric.restart()

    assert "just changed" in page.submit(**Person().details, terms=True).errors["terms"]
