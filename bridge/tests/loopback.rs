//! The tank and the client on real sockets.

mod common;

use std::net::UdpSocket;
use std::time::Duration;

use wavetank_bridge::{Client, Error, Signal, UdpListener};

#[test]
fn runs_share_a_connection_and_the_largest_summary_arrives() {
    let (mut link, controller) = common::connected();
    let mut force = [0.0];
    for _ in 0..3 {
        link.begin_run();
        for step in 0..20 {
            link.exchange(step, 0.0, &[0.5, 0.0], &mut force).unwrap();
        }
        assert_eq!(force, [10.0]);
    }
    let statistics = serde_json::to_value(link.statistics()).unwrap();
    assert_eq!(statistics["commands"], 60);
    assert!(statistics["round_trip"]["p50"].as_f64().unwrap() > 0.0);

    let length = if cfg!(target_os = "linux") { 65_507 - 24 } else { 8000 };
    let summary = format!(r#"{{"a":"{}"}}"#, "x".repeat(length - 8));
    link.finish(&summary);
    assert_eq!(controller.join().unwrap(), summary);
}

#[test]
fn a_client_outlasts_a_port_that_refuses_it_and_gives_up_in_the_end() {
    // A socket connected to itself holds the port, and refuses others as a closed port does.
    let closed = UdpSocket::bind("127.0.0.1:0").unwrap();
    let address = closed.local_addr().unwrap();
    closed.connect(address).unwrap();
    let refused = Client::connect(&address.to_string(), Duration::from_millis(150));
    assert!(matches!(refused, Err(Error::NoTank { .. })));
}

#[test]
fn addresses_are_loopback_unless_given_and_bad_ones_are_explained() {
    let bind = |address: &str| UdpListener::bind(address, &common::description());
    for address in ["0", ":0", "127.0.0.1:0", "localhost:0"] {
        let listener = bind(address).unwrap();
        let port = listener.address().port();
        assert_ne!(port, 0);
        assert_eq!(listener.environment(), ("WAVETANK_UDP", format!("127.0.0.1:{port}")));
        assert!(bind(&port.to_string()).err().unwrap().to_string().contains("another tank"));
    }
    for address in ["", "70000", "127.0.0.1", "127.0.0.1:port"] {
        assert!(matches!(bind(address), Err(Error::Address { .. })), "{address}");
    }
}

#[test]
fn a_description_too_long_for_a_datagram_is_refused() {
    let mut description = common::description();
    description.sensors = vec![Signal::new("elevation", "m", 1.0); 3000];
    assert!(matches!(UdpListener::bind("0", &description), Err(Error::TooManySignals { signals: 3001 })));
}
