use std::net::{IpAddr, Ipv4Addr, SocketAddr};

use actix_web::HttpRequest;
use actix_web::http::header::X_FORWARDED_FOR;
use ipnet::IpNet;

/// Some proxies add the port, or brackets.
fn parse(hop: &[u8]) -> Option<IpAddr> {
    let hop = str::from_utf8(hop).ok()?.trim();
    let with_port = || hop.parse().ok().map(|socket: SocketAddr| socket.ip());
    hop.trim_matches(['[', ']']).parse().ok().or_else(with_port)
}

/// The nearest hop that is not a trusted proxy. Whatever stands left of it is the client's own claim.
pub(crate) fn of(request: &HttpRequest, trusted_proxies: &[IpNet]) -> IpAddr {
    let mut address =
        request.peer_addr().map_or(Ipv4Addr::UNSPECIFIED.into(), |peer| peer.ip().to_canonical());
    let lines = request.headers().get_all(X_FORWARDED_FOR);
    let mut hops = lines.rev().flat_map(|line| line.as_bytes().rsplit(|byte| *byte == b','));
    while trusted_proxies.iter().any(|proxies| proxies.contains(&address)) {
        let Some(earlier) = hops.next().and_then(parse) else { break };
        address = earlier.to_canonical();
    }
    address
}

/// What guesses from this address are counted under. One IPv6 customer has a whole /64.
pub fn network_of(address: IpAddr) -> String {
    match address.to_canonical() {
        IpAddr::V6(address) => std::net::Ipv6Addr::from_bits(address.to_bits() >> 64 << 64).to_string(),
        address => address.to_string(),
    }
}

#[cfg(test)]
mod tests {
    use actix_web::test::TestRequest;

    use super::*;

    #[test]
    fn an_ipv6_customer_is_one_network_and_each_ipv4_address_is_another() {
        let network = |address: &str| network_of(address.parse().unwrap());
        assert_eq!(network("2001:db8:0:1::1"), network("2001:db8:0:1:ffff::2"));
        assert_ne!(network("2001:db8:0:1::1"), network("2001:db8:0:2::1"));
        assert_eq!(network("::ffff:192.0.2.1"), "192.0.2.1");
    }

    #[test]
    fn forwarded_addresses_count_only_from_trusted_proxies() {
        let cases: [(&str, &[&str], &str); 9] = [
            ("192.0.2.1:1", &["198.51.100.7"], "192.0.2.1"),
            ("10.0.0.1:1", &[], "10.0.0.1"),
            ("10.0.0.1:1", &["203.0.113.9, 198.51.100.7, 10.0.0.2"], "198.51.100.7"),
            ("10.0.0.1:1", &["203.0.113.9", "198.51.100.7"], "198.51.100.7"),
            ("10.0.0.1:1", &["ø, 198.51.100.7:4711"], "198.51.100.7"),
            ("10.0.0.1:1", &["203.0.113.9, unknown"], "10.0.0.1"),
            ("10.0.0.1:1", &["[2001:db8::1]:80"], "2001:db8::1"),
            ("10.0.0.1:1", &["::ffff:198.51.100.7"], "198.51.100.7"),
            ("[::ffff:10.0.0.1]:1", &["2001:db8::1"], "2001:db8::1"),
        ];
        for (peer, lines, expected) in cases {
            let mut request = TestRequest::default().peer_addr(peer.parse().unwrap());
            for line in lines {
                request = request.append_header((X_FORWARDED_FOR, line.as_bytes()));
            }
            let address = of(&request.to_http_request(), &["10.0.0.0/8".parse().unwrap()]);
            assert_eq!(address.to_string(), expected, "{peer} {lines:?}");
        }
    }
}
