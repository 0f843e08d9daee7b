"""What people do again and again. Each step takes the quick browser or Chromium."""

from .people import Person


def sign_in(browser, partner, person):
    """Gives her password on the way to the partner, and returns what the partner received."""
    return partner.received(browser.open(partner.url).submit(**person.credentials))


def is_signed_in(browser, partner):
    page = browser.open(partner.url)
    return not page.asks_for("password") and bool(partner.received(page).subject_id)


def try_password(matric, person, password=None, browser=None):
    """The page that follows the sign-in form, by default in a new browser."""
    form = (browser or matric.browser()).open(f"{matric.url}/login")
    return form.submit(username=person.email, password=password or person.password)


def can_sign_in(matric, person, password=None, browser=None):
    return try_password(matric, person, password, browser).path == "/account"


def register(matric, person=None, **typed):
    """Creates an account by the form and the mailed code, and returns her with her identifier."""
    person = person or Person()
    page = matric.open("/register").submit(**person.details | typed)
    page = page.submit(code=matric.mailbox.read(person.email).code)
    assert page.status == 200, page
    return identify(matric, person)


def identify(matric, person):
    person.id = matric.json("person", "show", person.email)["id"]
    return person


def has_account(matric, person):
    return matric.run("person", "show", person.email, exits=None).returncode == 0


def reset_link(matric, person):
    """Asks for one, and reads past any other mail to her."""
    matric.open("/reset").submit(email=person.email)
    while "/reset/" not in (link := matric.mailbox.read(person.email).link or ""):
        pass
    return link


def await_earlier_mail(matric):
    """Mail leaves in order, so whatever has not come after this was never sent."""
    marker = Person()
    matric.open("/register").submit(**marker.details)
    matric.mailbox.read(marker.email)


def assert_refused(page, matric):
    """She is told so by Matric, and no partner is sent anything."""
    assert page.url.startswith(matric.url)
    assert 400 <= page.status < 500
    assert "Reference" in page.text


def visit(browser, partner, **request):
    """What the partner receives when she comes with a session. Takes what `request` does."""
    return partner.received(browser.open(partner.request(**request)))


def logout_report(page):
    """Whether each partner that the logout page lists is said to have signed her out."""
    return {
        row.findtext("bdi"): row.findtext("span") == "Signed out"
        for row in page.select("//ul[@class='outcomes']/li")
    }
