#![no_main]

use polyvm_runtime::assets::{Drawing, MeshFormat, Picture};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    for format in MeshFormat::ALL {
        if let Ok(mesh) = format.read(bytes) {
            _ = mesh.check_closed();
        }
    }
    _ = Drawing::read(bytes);
    _ = Picture::read(bytes);
});
