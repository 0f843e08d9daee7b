# @summary A private key and its certificate, with any chain, in one PEM text.
type Matric::Pem = Pattern[/\A(?=(?m:.*)PRIVATE KEY-----)(?m:.*)BEGIN CERTIFICATE/]
