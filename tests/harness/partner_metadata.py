"""The metadata of a scripted partner."""

from html import escape

from .saml import NAME_ID_FORMATS, POST, REDIRECT, SAML2, SAML_NAMES, XMLNS

CATEGORY = "http://macedir.org/entity-category"
SUBJECT_ID_REQ = "urn:oasis:names:tc:SAML:profiles:subject-id:req"
URI_FORMAT = f"{SAML2}:attrname-format:uri"


def describe(
    partner,
    endpoints=({"index": 0},),
    keys=(),
    key_use="signing",
    encryption_methods=(),
    entity_attributes=None,
    requested=(),
    name_id_formats=(),
    logout=False,
    **flags,
):
    """`endpoints` are the attributes of its consumer services, each at /acs/INDEX.

    `keys` are listed with `key_use` and `encryption_methods`. `entity_attributes` maps names to
    one value each. `requested` and `name_id_formats` take short names. `flags` are attributes of
    its descriptor, such as WantAssertionsSigned="true".
    """
    origin, name = partner.origin, escape(partner.name)
    methods = "".join(f'<md:EncryptionMethod Algorithm="{each}"/>' for each in encryption_methods)
    parts = [
        f"<md:KeyDescriptor {_written({'use': key_use})}><ds:KeyInfo><ds:X509Data>"
        f"<ds:X509Certificate>{key.base64}</ds:X509Certificate>"
        f"</ds:X509Data></ds:KeyInfo>{methods}</md:KeyDescriptor>"
        for key in keys
    ]
    if logout:
        parts.append(f'<md:SingleLogoutService Binding="{REDIRECT}" Location="{origin}/slo"/>')
    parts += [
        f"<md:NameIDFormat>{NAME_ID_FORMATS[each]}</md:NameIDFormat>" for each in name_id_formats
    ]
    parts += [
        f'<md:AssertionConsumerService Location="{origin}/acs/{endpoint["index"]}" '
        f"{_written({'Binding': POST} | endpoint)}/>"
        for endpoint in endpoints
    ]
    return f"""<md:EntityDescriptor {XMLNS} entityID="{partner.entity_id}">
        {_entity_attributes(entity_attributes) if entity_attributes else ""}
        <md:SPSSODescriptor protocolSupportEnumeration="{SAML2}:protocol" {_written(flags)}>
          <md:Extensions><mdui:UIInfo>
            <mdui:DisplayName xml:lang="en">{name}</mdui:DisplayName>
            <mdui:PrivacyStatementURL xml:lang="en">{origin}/privacy</mdui:PrivacyStatementURL>
          </mdui:UIInfo></md:Extensions>
          {"".join(parts)}{_requested(name, requested) if requested else ""}
        </md:SPSSODescriptor></md:EntityDescriptor>"""


def _written(attributes):
    return " ".join(f'{name}="{value}"' for name, value in attributes.items() if value != "")


def _entity_attributes(values):
    attributes = "".join(
        f'<saml:Attribute Name="{name}" NameFormat="{URI_FORMAT}">'
        f"<saml:AttributeValue>{value}</saml:AttributeValue></saml:Attribute>"
        for name, value in values.items()
    )
    inner = f"<mdattr:EntityAttributes>{attributes}</mdattr:EntityAttributes>"
    return f"<md:Extensions>{inner}</md:Extensions>"


def _requested(service, names):
    attributes = "".join(
        f'<md:RequestedAttribute Name="{SAML_NAMES[name]}" NameFormat="{URI_FORMAT}" '
        'isRequired="true"/>'
        for name in names
    )
    return f"""<md:AttributeConsumingService index="0">
        <md:ServiceName xml:lang="en">{service}</md:ServiceName>{attributes}
        </md:AttributeConsumingService>"""
