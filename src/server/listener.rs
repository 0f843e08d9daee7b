use std::io::ErrorKind;
use std::net::{SocketAddr, TcpListener};

use anyhow::{Result, anyhow};
use tokio::net::TcpSocket;

const BACKLOG: u32 = 2048;

/// `setting` is how the operator chooses another address.
pub(crate) fn listen(address: SocketAddr, setting: &str) -> Result<TcpListener> {
    let open = || {
        let socket = if address.is_ipv4() { TcpSocket::new_v4() } else { TcpSocket::new_v6() }?;
        socket.set_reuseaddr(true)?;
        socket.bind(address)?;
        socket.listen(BACKLOG)?.into_std()
    };
    open().map_err(|error| match error.kind() {
        ErrorKind::AddrInUse => anyhow!(
            "{address} is already in use; stop the program that listens there (another Matric, perhaps), \
             or choose another port with {setting}"
        ),
        ErrorKind::PermissionDenied => anyhow!(
            "this user may not listen on {address}; grant CAP_NET_BIND_SERVICE, or choose a port from 1024 \
             up with {setting}"
        ),
        _ => anyhow!("Matric cannot listen on {address} ({error}); choose another address with {setting}"),
    })
}
