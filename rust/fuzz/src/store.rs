#![no_main]

#[allow(dead_code)]
#[path = "../../core/tests/store/disk.rs"]
mod disk;
#[path = "../../core/tests/store/harness.rs"]
mod harness;

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    harness::decode(input);
});
