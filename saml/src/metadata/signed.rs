//! Checks the signature on a metadata file while the file is read.

use std::io::Read;

use super::{BrokenEntity, Document, Entity, MetadataError, read_part, read_root};
use crate::signature::methods::{algorithm, canonical_form, decoded, digested_form};
use crate::signature::{QuerySignature, Signer};
use crate::xml::{
    Canonical, DigestError, Digester, Element, Form, Ns, Piece, Reader, Recording, TooLong, Witness,
};
use crate::{Certificate, SignatureError};

/// Who must have signed. A key inside the file is never used.
#[derive(Clone, Copy, Debug)]
pub struct Publisher<'a> {
    pub certificate: &'a Certificate,
    pub allow_sha1: bool,
}

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PublisherError {
    #[error("the metadata does not start with a signature; get the signed file from its publisher")]
    Unsigned,
    #[error(
        "the metadata is signed with SHA-1, which is no longer safe; get a newer file, or pass --allow-sha1"
    )]
    Sha1,
    #[error("the metadata's signature uses the algorithm {0:?}; ask its publisher for RSA with SHA-256")]
    Algorithm(String),
    #[error(
        "the metadata's signature is not in the form that SAML allows: {0}; its publisher must correct this"
    )]
    Form(&'static str),
    #[error(
        "the metadata's signature was not made with this certificate's key; get the current certificate from its publisher"
    )]
    OtherKey,
    #[error(
        "the metadata was changed after it was signed, so its signature fails; get a fresh, unedited copy"
    )]
    Altered,
    #[error("the publisher's certificate has {0}; ask the publisher for an RSA key of 3072 bits")]
    WeakKey(String),
    #[error(
        "the metadata's signature would take too much work to check: {0}; its publisher must correct this"
    )]
    TooCostly(&'static str),
}

/// Like [`read`](super::read), for a file whose root `publisher` has signed.
///
/// The digest is known only at the end, so no entity may be used until this has succeeded. Until
/// then `each` may be given any number of forged ones, so it must bound what it keeps in memory.
pub fn read_signed(
    source: impl Read,
    publisher: Publisher,
    mut each: impl FnMut(Result<Entity, BrokenEntity>),
) -> Result<Document, MetadataError> {
    let mut reader = Reader::new(source, Recording::default())?;
    let root = read_root(&mut reader)?;
    let signature = reader.next_child()?.filter(|first| first.is(Ns::Dsig, "Signature"));
    let signature = signature.ok_or(PublisherError::Unsigned)?;
    let mut opening = reader.witness.take()?;
    // The signature, whose start tag came last, is the one part that is not digested.
    opening.pop();
    let signature = reader.complete(signature)?;
    let reference = publisher.signed_reference(&root, &signature, &reader.witness.take()?)?;
    let (mut digester, expected) = publisher.digester(&root, reference)?;
    opening.into_iter().for_each(|piece| digester.see(piece));
    drop(signature);

    let mut reader = reader.before(digester);
    let document = read_part(&mut reader, root, None, &mut each)?;
    match reader.finish()?.finish() {
        Ok(digest) if *digest == *expected => Ok(document),
        Err(DigestError::TooLong) => Err(PublisherError::from(TooLong).into()),
        _ => Err(PublisherError::Altered.into()),
    }
}

impl Publisher<'_> {
    /// The `Reference`, if the publisher has signed it. `pieces` are the content of `signature`.
    fn signed_reference<'a>(
        self,
        root: &Element,
        signature: &'a Element,
        pieces: &[Piece],
    ) -> Result<&'a Element, PublisherError> {
        let signed_info = signature.elements().next().filter(|first| first.is(Ns::Dsig, "SignedInfo"));
        let signed_info = signed_info.ok_or(PublisherError::Form("it must start with SignedInfo"))?;
        let mut canonical = Canonical::new(canonical_form(only(signed_info, "CanonicalizationMethod")?)?);
        canonical.inherit(root);
        canonical.inherit(signature);
        first_element(pieces).iter().for_each(|piece| canonical.push(piece));

        let method = algorithm(only(signed_info, "SignatureMethod")?);
        let value = decoded(only(signature, "SignatureValue")?)?;
        let signed = canonical.take(str::to_owned)?;
        QuerySignature { signed, algorithm: method.into(), value }.verify(self.signer())?;
        only(signed_info, "Reference")
    }

    /// What digests the document as `reference` says, and the digest that it must give.
    fn digester(self, root: &Element, reference: &Element) -> Result<(Digester, Vec<u8>), PublisherError> {
        let target = reference.exact_attribute("URI");
        let whole_document = target == Some("");
        let id = target.and_then(|target| target.strip_prefix('#'));
        if !whole_document && (id.is_none() || id != root.exact_attribute("ID")) {
            return Err(PublisherError::Form("it must refer to the root element"));
        }
        let form = Form { whole_document, ..digested_form(only(reference, "Transforms")?)? };
        let digest = self.signer().digest(algorithm(only(reference, "DigestMethod")?))?;
        Ok((Digester::new(form, digest), decoded(only(reference, "DigestValue")?)?))
    }

    fn signer(&self) -> Signer<'_> {
        Signer { certificates: std::slice::from_ref(self.certificate), allows_sha1: self.allow_sha1 }
    }
}

impl From<SignatureError> for PublisherError {
    fn from(error: SignatureError) -> Self {
        match error {
            SignatureError::Sha1 => Self::Sha1,
            SignatureError::Algorithm(name) => Self::Algorithm(name),
            SignatureError::WeakKey(weakness) => Self::WeakKey(weakness),
            SignatureError::Form(rule) => Self::Form(rule),
            SignatureError::TooCostly(cause) => Self::TooCostly(cause),
            _ => Self::OtherKey,
        }
    }
}

impl From<TooLong> for PublisherError {
    fn from(error: TooLong) -> Self {
        SignatureError::from(error).into()
    }
}

/// Up to the end of the first element. The canonical form leaves out what comes before its start.
fn first_element<'a>(pieces: &'a [Piece<'a>]) -> &'a [Piece<'a>] {
    let mut depth = 0;
    let end = pieces.iter().position(|piece| {
        depth += i32::from(matches!(piece, Piece::Start(..))) - i32::from(matches!(piece, Piece::End));
        depth == 0 && matches!(piece, Piece::End)
    });
    end.map_or(pieces, |end| &pieces[..=end])
}

fn only<'a>(parent: &'a Element, name: &'static str) -> Result<&'a Element, PublisherError> {
    let mut found = parent.children(Ns::Dsig, name);
    let only = found.next().filter(|_| found.next().is_none());
    only.ok_or(PublisherError::Form("it must have one Reference, and each of its parts once"))
}
