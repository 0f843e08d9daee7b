use ldap3::{LdapError, LdapResult};

pub(crate) type Result<T> = std::result::Result<T, DirectoryError>;

const TAKEN: &str = "its name is taken by an entry that Matric did not create, and leaves alone; \
    rename one of the two, then run `matric directory check --repair`";

/// LDAP's result codes (RFC 4511 and 4528).
pub(crate) mod code {
    pub(crate) const SUCCESS: u32 = 0;
    pub(crate) const TIME_LIMIT: u32 = 3;
    pub(crate) const SIZE_LIMIT: u32 = 4;
    pub(crate) const COMPARE_FALSE: u32 = 5;
    pub(crate) const COMPARE_TRUE: u32 = 6;
    pub(crate) const NO_SUCH_ATTRIBUTE: u32 = 16;
    pub(crate) const UNDEFINED_ATTRIBUTE: u32 = 17;
    pub(crate) const CONSTRAINT_VIOLATION: u32 = 19;
    pub(crate) const VALUE_EXISTS: u32 = 20;
    pub(crate) const INVALID_SYNTAX: u32 = 21;
    pub(crate) const NO_SUCH_OBJECT: u32 = 32;
    pub(crate) const INVALID_CREDENTIALS: u32 = 49;
    pub(crate) const BUSY: u32 = 51;
    pub(crate) const UNAVAILABLE: u32 = 52;
    pub(crate) const NAMING_VIOLATION: u32 = 64;
    pub(crate) const CLASS_VIOLATION: u32 = 65;
    pub(crate) const ALREADY_EXISTS: u32 = 68;
    pub(crate) const ASSERTION_FAILED: u32 = 122;
}

/// Something that the operator must put right, and how.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{problem}; {remedy}")]
#[non_exhaustive]
pub struct Fault {
    pub problem: String,
    pub remedy: String,
}

impl Fault {
    pub(crate) fn new(problem: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { problem: problem.into(), remedy: remedy.into() }
    }
}

#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum DirectoryError {
    /// No server answered. The same request may work later.
    #[error("the directory cannot be reached ({0})")]
    Unreachable(String),
    /// A fault in the settings or the server, which is not peculiar to one entry.
    #[error(transparent)]
    Misconfigured(#[from] Fault),
    /// This entry could not be written, or makes no sense as read. Others may be fine.
    #[error("the directory entry {dn} was rejected: {reason}")]
    Rejected { dn: String, reason: String },
}

/// What stops work that needs both the registry and the directory.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum SyncError {
    #[error(transparent)]
    Registry(#[from] matric_registry::RegistryError),
    #[error(transparent)]
    Directory(#[from] DirectoryError),
}

fn reason(result: &LdapResult) -> String {
    result.to_string().escape_debug().to_string().replace("\\\"", "\"")
}

impl DirectoryError {
    /// A server may refuse to write one entry for any reason, and still take the others.
    pub(crate) fn write_refusal(dn: &str, result: &LdapResult) -> Self {
        match Self::refusal(dn, result) {
            Self::Misconfigured(_) if result.rc != code::NO_SUCH_OBJECT => Self::rejected(dn, reason(result)),
            other => other,
        }
    }

    pub(crate) fn rejected(dn: &str, reason: impl Into<String>) -> Self {
        Self::Rejected { dn: dn.into(), reason: reason.into() }
    }

    pub(crate) fn taken(dn: &str) -> Self {
        Self::rejected(dn, TAKEN)
    }

    pub(crate) fn is_taken(&self) -> bool {
        matches!(self, Self::Rejected { reason, .. } if reason == TAKEN)
    }

    /// Sorts a server's refusal of an operation on `dn` by whom it concerns.
    pub(crate) fn refusal(dn: &str, result: &LdapResult) -> Self {
        use code::*;
        let reason = reason(result);
        match result.rc {
            TIME_LIMIT | BUSY | UNAVAILABLE => Self::Unreachable(reason),
            CONSTRAINT_VIOLATION | VALUE_EXISTS | INVALID_SYNTAX | NAMING_VIOLATION | CLASS_VIOLATION => {
                Self::rejected(dn, reason)
            }
            _ => Fault::new(
                format!("the directory refused an operation on {dn} ({reason})"),
                "compare its schema and access rules with docs/directory.md",
            )
            .into(),
        }
    }
}

/// Fails unless the operation on `dn` succeeded.
pub(crate) fn require_success(dn: &str, result: &LdapResult) -> Result<()> {
    if result.rc == code::SUCCESS { Ok(()) } else { Err(DirectoryError::refusal(dn, result)) }
}

/// Not a `From`, which would make ldap3 a part of this crate's interface.
pub(crate) fn broken_connection(error: LdapError) -> DirectoryError {
    DirectoryError::Unreachable(match error {
        LdapError::OpSend { .. } | LdapError::ResultRecv { .. } | LdapError::EndOfStream => {
            "the server closed the connection".into()
        }
        other => other.to_string(),
    })
}
