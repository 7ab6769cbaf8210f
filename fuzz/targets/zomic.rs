#![no_main]

libfuzzer_sys::fuzz_target!(|source: &[u8]| polyvm_fuzz::compile_and_run("zomic", source));
