<a:e xmlns:a="urn:oasis:names:tc:SAML:2.0:metadata" xmlns:b="urn:b" xmlns="http://www.w3.org/2000/09/xmldsig#" z="1" b:y="2" xml:lang="en"><e xmlns=""><a:e xmlns:a="urn:b" a:x="3"/></e><e/></a:e>
