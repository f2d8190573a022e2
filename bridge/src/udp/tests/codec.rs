use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use super::virtual_network::description;
use crate::session::Stamp;
use crate::udp::codec::{Kind, LONGEST_TEXT, decode, encode, encode_text, fit_summary};
use crate::udp::transport::describe;

#[test]
fn the_bytes_are_those_of_the_manual() {
    let mut datagram = Vec::new();
    encode(&mut datagram, Kind::Command, Stamp { run: 2, step: 0x0103 }, 1.0, &[-2.0]);
    assert_eq!(datagram, b"WTK1\x04\0\x01\0\x02\0\0\0\x03\x01\0\0\0\0\0\0\0\0\xf0\x3f\0\0\0\0\0\0\0\xc0");

    let datagram = describe(&description()).unwrap();
    assert_eq!(datagram[..8], *b"WTK1\x02\0\0\0");
    assert_eq!(
        serde_json::from_slice::<Value>(&datagram[24..]).unwrap(),
        json!({
            "period": 0.01,
            "sensors": [{"name": "heave.position", "unit": "m"}],
            "commands": [{"name": "heave.pto", "unit": "N"}],
        })
    );
}

#[test]
fn a_long_summary_loses_its_largest_members_and_stays_json() {
    let long = json!({"outcome": "completed", "cases": "é".repeat(LONGEST_TEXT), "metrics": {"hm0": 0.06}});
    assert_eq!(
        fit_summary(&long.to_string()),
        r#"{"outcome":"completed","metrics":{"hm0":0.06},"truncated":true}"#
    );
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::with_cases(1000)
    })]

    #[test]
    fn values_survive_bit_for_bit_and_no_other_length_is_taken(
        (run, step, time) in any::<(u32, u32, u64)>(),
        bits in vec(any::<u64>(), 0..20),
    ) {
        let values: Vec<_> = bits.iter().copied().map(f64::from_bits).collect();
        let mut datagram = Vec::new();
        encode(&mut datagram, Kind::Sample, Stamp { run, step }, f64::from_bits(time), &values);
        let message = decode(&datagram).unwrap();
        prop_assert_eq!((message.stamp, message.time.to_bits()), (Stamp { run, step }, time));
        prop_assert_eq!(message.values().map(f64::to_bits).collect::<Vec<_>>(), bits);

        let right = datagram.len();
        datagram.extend([0; 9]);
        for length in 0..=datagram.len() {
            prop_assert_eq!(decode(&datagram[..length]).is_ok(), length == right);
        }
    }

    #[test]
    fn text_survives(text in ".*") {
        let datagram = encode_text(Kind::End, Stamp::default(), 0.0, &text);
        prop_assert_eq!(decode(&datagram).unwrap().text, &text);
    }

    #[test]
    fn whatever_is_accepted_encodes_to_the_same_bytes(
        kind in 0..7_u8,
        count in 0..3_u8,
        rest in vec(any::<u8>(), 0..36),
    ) {
        let datagram = [b"WTK1", &[kind, 0, count, 0][..], &rest].concat();
        if let Ok(message) = decode(&datagram) {
            let (mut again, values) = (Vec::new(), message.values().collect::<Vec<_>>());
            encode(&mut again, message.kind, message.stamp, message.time, &values);
            again.extend(message.text.bytes());
            prop_assert_eq!(again, datagram);
        }
    }
}
