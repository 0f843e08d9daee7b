//! The passwords of the service accounts and of the decoy.

use std::path::PathBuf;
use std::{fs, io, path::Path};

use argon2::password_hash::{PasswordHasher, SaltString};
use argon2::{Argon2, Params};
use matric_schema::{PasswordHash, Token, files, random_bytes};
use secrecy::{ExposeSecret, SecretString};

use crate::{DirectorySettings, Fault};

/// Writes random passwords for the two service accounts, unless their files exist.
pub fn create_passwords(data_dir: &Path) -> io::Result<()> {
    let defaults = DirectorySettings::default();
    for file in [defaults.reader_password_file, defaults.writer_password_file] {
        let path = data_dir.join(file);
        if !path.try_exists()? {
            // No line end, since `ldapsearch -y` would send it.
            files::write_private(&path, Token::random().expose())?;
        }
    }
    Ok(())
}

pub(crate) struct Account {
    pub(crate) dn: String,
    pub(crate) password_file: PathBuf,
}

impl Account {
    /// Read for each new connection, so that a host needs only the files of the parts that it runs.
    pub(crate) fn password(&self) -> Result<SecretString, Fault> {
        let fault = |problem: &str| {
            Fault::new(
                format!("the password file {} {problem}", self.password_file.display()),
                format!("put the password of {} in it, readable by the user that runs Matric", self.dn),
            )
        };
        let text = fs::read_to_string(&self.password_file)
            .map(SecretString::from)
            .map_err(|error| fault(&format!("cannot be read ({error})")))?;
        match text.expose_secret().trim_start_matches('\u{feff}').trim_end_matches(['\r', '\n']) {
            "" => Err(fault("is empty")),
            password => Ok(password.into()),
        }
    }

    /// A secret that only a holder of this account's password can work out.
    pub(crate) fn decoy_password(&self) -> Result<SecretString, Fault> {
        let input = format!("matric decoy\n{}", self.password()?.expose_secret());
        Ok(openssl::base64::encode_block(&matric_schema::sha256(input.as_bytes())).into())
    }
}

#[derive(Clone, Copy)]
pub(crate) enum Cost {
    /// That of a person's password: 19 MiB, 2 passes.
    Person,
    /// For a service account. Its password is random and lies in the same folder as its hash, so
    /// more cost would only slow each new connection.
    Least,
}

pub(crate) async fn hash(password: SecretString, cost: Cost) -> Result<PasswordHash, Fault> {
    let (memory_kib, passes) = match cost {
        Cost::Person => (19 * 1024, 2),
        Cost::Least => (Params::MIN_M_COST, 1),
    };
    let work = move || -> argon2::password_hash::Result<String> {
        let salt = SaltString::encode_b64(&random_bytes::<16>())?;
        let argon2 = Argon2::from(Params::new(memory_kib, passes, 1, None)?);
        Ok(argon2.hash_password(password.expose_secret().as_bytes(), &salt)?.to_string())
    };
    match tokio::task::spawn_blocking(work).await {
        Ok(Ok(phc)) => Ok(PasswordHash::from_phc(phc)),
        _ => Err(Fault::new("a password could not be hashed", "see that the machine has memory to spare")),
    }
}
