#![no_main]

libfuzzer_sys::fuzz_target!(|source: &[u8]| {
    polyvm_fuzz::compare_engines("eisenscript", source);
});
