#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| wavetank_bridge::fuzzing::canopen(bytes));
