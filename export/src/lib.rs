//! File formats: one module for each, and one list of them all, [`FORMATS`].
//!
//! Each format describes itself in a [`Format`]. [`Outputs`] writes the files of one run, each to a
//! [`Destination`] and with the options in a [`Request`], and [`commit_all`] then puts them in
//! place. To add a format, give it a module with a static `Format`, and list that here.
//!
//! ```
//! let format = polyvm_export::format_of_path("sponge.STL".as_ref()).unwrap();
//! assert_eq!(format.name, "stl");
//! assert!(format.suits("eisenscript", polyvm_runtime::ModelKind::Parts));
//! ```

mod amf;
mod archive;
mod buffer;
mod color;
mod conventions;
mod destination;
mod encode;
mod figure;
mod format;
mod glb;
mod json;
mod json_values;
mod model;
mod movie;
mod number;
mod obj;
mod outputs;
mod parts_list;
mod ply;
mod products;
mod render;
mod request;
mod spool;
mod stl;
mod summary;
mod surfaces;
mod svg;
mod template;
mod three_mf;
pub mod viewer;
mod vzome;
mod xml;

use std::path::Path;

pub use destination::{
    Destination, Remark, check_descriptor, commit_all, discard_unfinished_files, is_same_file,
    is_standard_output, write_file,
};
pub use format::Format;
/// A picture in memory.
pub use image::DynamicImage as Picture;
pub use movie::{Movie, write_picture};
pub use outputs::{Outputs, Target};
pub use render::{ContactSheet, Framing, Stage};
pub use request::{
    CameraPose, JobControl, MeshOptions, Playback, Quality, Request, Template, UpAxis, Viewpoint,
};

/// Every format, in the order in which help lists them.
pub static FORMATS: &[&Format] = &[
    &json::FORMAT,
    &summary::FORMAT,
    &stl::FORMAT,
    &obj::FORMAT,
    &ply::FORMAT,
    &glb::FORMAT,
    &three_mf::FORMAT,
    &amf::FORMAT,
    &render::FORMAT,
    &movie::gif::FORMAT,
    &movie::apng::FORMAT,
    &viewer::FORMAT,
    &vzome::VEF,
    &vzome::MESH,
    &vzome::COLORED_MESH,
    &parts_list::FORMAT,
    &svg::FORMAT,
    &figure::pdf::FORMAT,
    &figure::tikz::FORMAT,
    &figure::geogebra::FORMAT,
    &figure::text::FORMAT,
];

/// The format with this name or extension, in any letter case.
pub fn format_named(name: &str) -> Option<&'static Format> {
    let matches = |word: &str| word.eq_ignore_ascii_case(name);
    FORMATS
        .iter()
        .copied()
        .find(|format| matches(format.name) || matches(format.extension))
}

/// The format that a file's name calls for, in any letter case. The longest extension wins, so
/// `a.mesh.json` is vZome's mesh and not the JSON scene.
pub fn format_of_path(path: &Path) -> Option<&'static Format> {
    let name = path.file_name()?.to_string_lossy().to_lowercase();
    let has_extension = |extension: &str| {
        name.strip_suffix(extension)
            .is_some_and(|stem| stem.ends_with('.'))
    };
    FORMATS
        .iter()
        .copied()
        .filter(|format| has_extension(format.extension))
        .max_by_key(|format| format.extension.len())
}
