//! The names and classes of all entries in a branch, a page at a time.

use std::time::Duration;

use ldap3::asn1::parse_tag;
use ldap3::controls::{Control, ControlType, MakeCritical, PagedResults};
use ldap3::{Ldap, Scope, SearchResult};

use crate::connections::{Purpose, within};
use crate::entry::{ANY, CLASS, Entry};
use crate::error::{Result, broken_connection, code, require_success};
use crate::{Directory, DirectoryError, Fault};

const PAGE: i32 = 500;
const TIME_PER_PAGE: Duration = Duration::from_secs(60);

pub(super) struct Listing<'a> {
    /// Its own, since a server keeps its place in the list for one connection.
    ldap: Ldap,
    branch: &'a str,
    /// `None` after the last page.
    cookie: Option<Vec<u8>>,
}

/// In place of ldap3's parser, which panics on unexpected data.
fn next_cookie(controls: &[Control]) -> Option<Vec<u8>> {
    let paging = controls.iter().find(|control| matches!(control.0, Some(ControlType::PagedResults)))?;
    let (_, value) = parse_tag(paging.1.val.as_ref()?).ok()?;
    value.expect_constructed()?.pop()?.expect_primitive()
}

impl<'a> Listing<'a> {
    pub(super) async fn open(directory: &Directory, branch: &'a str) -> Result<Self> {
        Ok(Self {
            ldap: directory.connections.open_first(Purpose::Write).await?,
            branch,
            cookie: Some(Vec::new()),
        })
    }

    pub(super) async fn next_page(&mut self) -> Result<Option<Vec<Entry>>> {
        let Some(cookie) = self.cookie.take() else { return Ok(None) };
        let (branch, is_first) = (self.branch, cookie.is_empty());
        let ldap = self.ldap.with_controls(PagedResults { size: PAGE, cookie }.critical());
        let search =
            async { ldap.search(branch, Scope::OneLevel, ANY, [CLASS]).await.map_err(broken_connection) };
        let SearchResult(found, result) = within(TIME_PER_PAGE, search).await?;
        match result.rc {
            code::NO_SUCH_OBJECT if is_first => return Ok(None),
            code::SIZE_LIMIT => {
                let problem = format!("the directory cut off the list of {branch}");
                return Err(Fault::new(problem, "give the writer `limits size.prtotal=unlimited`").into());
            }
            _ => require_success(branch, &result)?,
        }
        let unreadable = || DirectoryError::rejected(branch, "the server's list cannot be read to its end");
        self.cookie =
            Some(next_cookie(&result.ctrls).ok_or_else(unreadable)?).filter(|next| !next.is_empty());
        let entries: Option<_> = found.into_iter().map(Entry::decode).collect();
        entries.map(Some).ok_or_else(unreadable)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{DirectorySettings, Slapd, create_passwords};

    #[tokio::test]
    async fn a_list_is_paged_and_one_that_is_cut_off_is_an_error() {
        let data = tempfile::tempdir().unwrap();
        create_passwords(data.path()).unwrap();
        let directory = Directory::new(&DirectorySettings::default(), data.path(), "example.org").unwrap();
        let slapd = Slapd::start(&directory).await.unwrap();
        let branch = &directory.layout.groups;
        let mut listing = Listing::open(&directory, branch).await.unwrap();
        for number in 0..=PAGE {
            Entry::new(&format!("cn={number},{branch}"), &["device"])
                .add_or_replace(&mut listing.ldap)
                .await
                .unwrap();
        }
        for expected in [Some(500), Some(1), None] {
            assert_eq!(listing.next_page().await.unwrap().map(|page| page.len()), expected);
        }

        // The server limits the reader to 500 entries in all.
        let ldap = directory.connections.open_first(Purpose::Read).await.unwrap();
        let mut limited = Listing { ldap, branch, cookie: Some(Vec::new()) };
        let refusal = loop {
            match limited.next_page().await {
                Ok(page) => assert!(page.is_some()),
                Err(error) => break error.to_string(),
            }
        };
        assert!(refusal.contains("cut off"), "{refusal}");
        slapd.stop().await;
    }
}
