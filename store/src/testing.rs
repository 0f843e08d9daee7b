//! Throw-away databases for tests.

use diesel::connection::SimpleConnection;
use diesel::{Connection as _, PgConnection};
use matric_schema::random_id;

use crate::DatabaseSettings;

#[derive(Clone, Copy, Debug)]
pub enum Engine {
    Sqlite,
    Postgres,
}

impl Engine {
    /// The settings of an empty database. PostgreSQL's lasts as long as the test server.
    pub fn empty_database(self) -> DatabaseSettings {
        if let Self::Sqlite = self {
            return DatabaseSettings::default();
        }
        let server =
            std::env::var("MATRIC_TEST_POSTGRES").expect("run the tests under scripts/with-postgres");
        let name = format!("test_{}", random_id());
        let mut connection = PgConnection::establish(&server).expect("the test server answers");
        connection
            .batch_execute(&format!("CREATE DATABASE {name}"))
            .expect("the test server makes a database");
        let (host, _) = server.rsplit_once('/').expect("the URL names a database");
        DatabaseSettings { url: Some(format!("{host}/{name}")), password_file: None }
    }
}

/// Makes two tests of each named function, which takes an [`Engine`].
#[macro_export]
macro_rules! on_both_databases {
    ($($test:ident),+ $(,)?) => {$(
        mod $test {
            #[test]
            fn sqlite() {
                super::$test($crate::testing::Engine::Sqlite);
            }

            #[test]
            fn postgres() {
                super::$test($crate::testing::Engine::Postgres);
            }
        }
    )+};
}
