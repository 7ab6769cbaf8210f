//! File formats: one module for each, and one list of them all, [`FORMATS`].
//!
//! ```
//! use polyvm_export::Format;
//!
//! let format = Format::of_path("sponge.STL".as_ref()).unwrap();
//! assert_eq!(format.name, "stl");
//! assert!(format.suits("eisenscript", polyvm_runtime::Builds::Parts));
//! ```

mod amf;
mod archive;
mod blocks;
mod destination;
mod format;
mod glb;
mod json;
mod model;
mod number;
mod obj;
mod outputs;
mod parts_list;
mod picture;
mod plane;
mod ply;
mod products;
mod stl;
mod summary;
mod template;
mod three_mf;
pub mod viewer;
mod vzome;
mod xml;

pub use destination::{Destination, commit_all, discard_unfinished_files, write_file};
pub use format::{FORMATS, Format, Request, Supervision};
pub use outputs::{Outputs, Target};
pub use picture::{ContactSheet, Quality, Viewpoint};
pub use template::Template;
