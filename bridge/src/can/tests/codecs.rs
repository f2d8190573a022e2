use proptest::collection::vec;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::{rates, standard};
use crate::can::frame::{FD_LENGTHS, Frame};
use crate::can::layout::crc8;
use crate::can::slcan::{self, Line, Reader};
use crate::can::{Bitrates, Coding, Field, Format, Id, cannelloni};
use crate::session::Stamp;
use crate::{Description, Signal, fuzzing};

const FD: Format = Format::Fd { switches_rate: true };

fn frame(id: u32, format: Format, data: &[u8]) -> Frame {
    Frame::new(Id::new(id, id > 0x7FF).unwrap(), format, data).unwrap()
}

fn lines(text: &[u8]) -> Vec<Line> {
    let mut reader = Reader::new();
    text.iter().filter_map(|&byte| reader.push(byte)).collect()
}

fn description(sensors: usize, range: f64) -> Description {
    let sensors = (0..sensors).map(|index| Signal::new(format!("s{index}"), "m", range)).collect();
    Description { period: 0.001, sensors, commands: vec![Signal::new("pto", "N", f64::INFINITY)] }
}

#[test]
fn known_bytes() {
    let example = frame(0x123, Format::Classic, &[0x11, 0x22]);
    let mut datagram = Vec::new();
    cannelloni::encode(&mut datagram, 7, &[example]);
    assert_eq!(datagram, [2, 0, 7, 0, 1, 0, 0, 1, 0x23, 2, 0x11, 0x22]);
    for (frame, line, logged) in [
        (example, "t12321122\r", "123#1122"),
        (frame(0x1234, Format::Remote, &[0; 3]), "R000012343\r", "00001234#R3"),
        (frame(1, FD, &[0xAB; 12]), "b0019ABABABABABABABABABABABAB\r", "001##1ABABABABABABABABABABABAB"),
    ] {
        assert_eq!(lines(line.as_bytes()), [Line::Frame(frame)]);
        assert_eq!(frame.to_string(), logged);
    }
    assert_eq!(lines(b"t12321122ea5F\r\nt12321122\n"), [Line::Frame(example); 2], "a timestamp, and LF");
    assert_eq!(crc8(b"123456789".iter().copied()), 0x4B, "the check value of CRC-8/SAE-J1850");
}

#[test]
fn bad_slcan_lines_are_malformed() {
    for line in [
        "t",
        "t8000",
        "t1239112233445566778899",
        "t123211",
        "t1232112233",
        "t12G0",
        "t+120",
        "T200000000",
        "\u{e9}",
        &"t".repeat(999),
    ] {
        assert!(matches!(lines(format!("{line}\r").as_bytes())[..], [Line::Malformed(_)]), "{line}");
    }
}

#[test]
fn frame_lengths_are_the_published_worst_cases() {
    // Davis et al. (2007) give 55 + 10 bits a byte, or 80 + 10 with an extended identifier.
    let layout = standard(&description(2, 1.0), rates(false));
    let mut message = layout.samples[0].clone();
    for (extended, length, bits) in [(false, 0, 55), (false, 8, 135), (true, 3, 110), (true, 8, 160)] {
        (message.id, message.length) = (Id::new(1, extended).unwrap(), length);
        assert_eq!(message.most_bits(), (bits, 0));
    }
    assert!((layout.bus_load(Bitrates { nominal: 500_000, data: None }, 0.001) - 0.54).abs() < 1e-12);
    // 22 + 512 bits with up to 133 stuffed, then 4 + 21 with 7 fixed, and 13 more.
    (message.id, message.format, message.length) = (Id::new(1, false).unwrap(), FD, 64);
    assert_eq!(message.most_bits(), (34, 678));
}

#[test]
fn a_big_endian_field_runs_down_each_byte_and_on_to_the_next() {
    let mut data = [0; 3];
    Field { big_endian: true, ..Field::unsigned(0, 12) }.write(&mut data, 0xABC);
    assert_eq!(data, [0x01, 0x57, 0x80]);
}

fn any_frame() -> impl Strategy<Value = Frame> {
    let formats = [Format::Classic, Format::Remote, FD, Format::Fd { switches_rate: false }];
    (any::<u32>(), any::<bool>(), 0..4_usize, 0..16_usize, vec(any::<u8>(), 64)).prop_map(
        move |(number, extended, format, code, data)| {
            let id = Id::new(number >> if extended { 3 } else { 21 }, extended).unwrap();
            let length = if format < 2 { code % 9 } else { FD_LENGTHS[code] };
            Frame::new(id, formats[format], &data[..length]).unwrap()
        },
    )
}

fn any_field() -> impl Strategy<Value = Field> {
    (0..512_usize, 1..=48_usize, any::<[bool; 3]>(), 1e-3..1e3, -1e3..1e3)
        .prop_map(|(start, bits, [big_endian, signed, reversed], factor, offset): (_, _, _, f64, _)| Field {
            big_endian,
            coding: if signed { Coding::Signed } else { Coding::Unsigned },
            factor: if reversed { -factor } else { factor },
            offset,
            ..Field::unsigned(start, bits)
        })
        .prop_filter("it must fit", |field| field.defect(64).is_none())
}

/// Well-formed bytes with a few changed, which reach deeper than noise does.
fn damaged(mut bytes: Vec<u8>, changes: &[(usize, u8)]) -> Vec<u8> {
    let length = bytes.len();
    changes.iter().for_each(|(place, byte)| bytes[place % length] = *byte);
    bytes
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(0), failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn slcan_carries_any_frames_and_survives_damage(frames in vec(any_frame(), 1..8), changes in vec(any::<(usize, u8)>(), 0..4)) {
        let mut text = Vec::new();
        frames.iter().for_each(|frame| slcan::encode(frame, None, &mut text));
        prop_assert_eq!(lines(&text), frames.into_iter().map(Line::Frame).collect::<Vec<_>>());
        fuzzing::slcan(&damaged(text, &changes));
    }

    #[test]
    fn cannelloni_carries_any_frames_and_survives_damage(frames in vec(any_frame(), 0..8), changes in vec(any::<(usize, u8)>(), 0..4), cut: usize) {
        let mut datagram = Vec::new();
        cannelloni::encode(&mut datagram, 0, &frames);
        let mut rest = cannelloni::decode(&datagram).unwrap();
        prop_assert_eq!(std::iter::from_fn(|| cannelloni::take_frame(&mut rest)?.ok()).collect::<Vec<_>>(), frames);
        prop_assert!(cannelloni::decode(&datagram[..cut % datagram.len()]).is_err());
        fuzzing::cannelloni(&damaged(datagram, &changes));
    }

    #[test]
    fn a_field_keeps_to_its_own_bits_and_gives_back_any_count(field in any_field(), raw: u64, before in vec(any::<u8>(), 64)) {
        let (mut data, raw) = (before.clone(), raw & field.mask());
        field.write(&mut data, raw);
        prop_assert_eq!(field.read(&data), raw);
        prop_assert_eq!(field.encode(field.decode(raw)), (raw, false));
        field.write(&mut data, field.read(&before));
        prop_assert_eq!(data, before);
    }

    #[test]
    fn a_field_rounds_to_the_nearest_count_or_saturates(field in any_field(), value in -1e7..1e7) {
        let (raw, saturated) = field.encode(value);
        let error = (field.decode(raw) - value).abs() / field.factor.abs();
        prop_assert_eq!(saturated, error > 0.5 + 1e-6);
        for neighbour in [raw.wrapping_sub(1), raw + 1] {
            prop_assert!((field.decode(neighbour & field.mask()) - value).abs() / field.factor.abs() >= error - 1e-6);
        }
    }

    #[test]
    fn the_default_layout_carries_any_sample_and_shows_any_flipped_bit(
        shares in vec(-0.999..0.999, 0..50), range in 1e-3..1e6, fd: bool, run: u32, step in 0..u32::MAX / 2, behind in 0..32_768_u32, flip: usize
    ) {
        let sensors: Vec<f64> = shares.iter().map(|share| share * range).collect();
        let (stamp, mut read) = (Stamp { run, step }, vec![f64::NAN; sensors.len()]);
        for message in standard(&description(sensors.len(), range), rates(fd)).samples {
            let mut frame = message.pack(stamp, &sensors, &[], |sensor| panic!("sensor {sensor} saturated"));
            prop_assert_eq!(message.recognises(&frame), Ok(true));
            prop_assert_eq!(message.stamp(&frame, Stamp { step: step + behind, ..stamp }), stamp);
            message.unpack(&frame, &mut read, |_| {});
            frame.data_mut()[flip / 8 % message.length] ^= 1 << (flip % 8);
            prop_assert!(message.recognises(&frame).is_err());
        }
        let half_count = range / if fd { 8_388_608.0 } else { 131_072.0 };
        prop_assert!(read.iter().zip(&sensors).all(|(read, sent)| (read - sent).abs() <= half_count));
    }

    #[test]
    fn any_message_reads_any_frame(shape in (0..32_u8, 1..=64_u8, any::<u8>(), 1..9_u8, any::<u8>()), data in vec(any::<u8>(), 0..=8)) {
        let (start, bits, kind, counter_bits, near) = shape;
        fuzzing::can_message(&[&[start, bits, kind, counter_bits, 8, near], &data[..]].concat());
    }

    #[test]
    fn no_parser_minds_noise(bytes in vec(any::<u8>(), 0..200)) {
        [fuzzing::udp, fuzzing::slcan, fuzzing::cannelloni, fuzzing::can_message, fuzzing::can_link, fuzzing::canopen].iter().for_each(|check| check(&bytes));
    }
}
