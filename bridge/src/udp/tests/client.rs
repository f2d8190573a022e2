use std::time::Instant;

use super::virtual_network::{MS, datagram, description, hello};
use crate::udp::client_session::ClientSession;
use crate::udp::codec::Kind;
use crate::udp::transport::describe;

fn described() -> ClientSession {
    let mut client = ClientSession::new();
    client.on_datagram(&describe(&description()).unwrap()).unwrap();
    client
}

fn sample(client: &mut ClientSession, run: u32, step: u32) -> Option<Vec<u8>> {
    client.on_datagram(&datagram(Kind::Sample, run, step, &[0.5])).unwrap().map(<[u8]>::to_vec)
}

#[test]
fn it_says_hello_until_it_has_the_description() {
    let (mut client, now) = (ClientSession::new(), Instant::now());
    assert_eq!(client.take_hello(now), Some(&hello()[..]));
    assert_eq!(client.take_hello(now + 10 * MS), None);
    sample(&mut client, 0, 0);
    assert!(!client.has_new_sample());
    assert_eq!(client.take_hello(now + 60 * MS), Some(&hello()[..]));
    assert_eq!(described().take_hello(now), None);
}

#[test]
fn it_repeats_its_command_without_stepping_and_ignores_the_past() {
    let mut client = described();
    sample(&mut client, 1, 5);
    assert_eq!(sample(&mut client, 1, 5), None, "there is no command to repeat yet");
    client.take_sample();
    let command = client.answer(&[2.0]).to_vec();
    assert_eq!(command, datagram(Kind::Command, 1, 5, &[2.0]));
    assert_eq!(sample(&mut client, 1, 5), Some(command));
    assert_eq!((sample(&mut client, 1, 4), sample(&mut client, 0, 9)), (None, None));
    assert!(!client.has_new_sample());
}

#[test]
fn it_takes_the_newest_and_resets_on_a_higher_run() {
    let mut client = described();
    let mut take = |stamps: &[(u32, u32)]| {
        stamps.iter().for_each(|&(run, step)| drop(sample(&mut client, run, step)));
        let taken = client.take_sample();
        (taken.run, taken.step, taken.reset)
    };
    assert_eq!(take(&[(0, 0)]), (0, 0, true));
    assert_eq!(take(&[(0, 1), (0, 3), (0, 2)]), (0, 3, false));
    assert_eq!(take(&[(0, 4), (1, 0), (1, 1)]), (1, 1, true));
}
