//! File formats: one module for each, and one list of them all, [`FORMATS`].
//!
//! ```
//! use polyvm_export::Format;
//!
//! let format = Format::of_path("sponge.STL".as_ref()).unwrap();
//! assert_eq!(format.name, "stl");
//! assert!(format.suits("eisenscript"));
//! ```

mod archive;
mod blocks;
mod destination;
mod format;
mod json;
mod number;
mod obj;
mod outputs;
mod parts_list;
mod plane;
mod products;
mod stl;
mod summary;
pub mod viewer;
mod vzome;
mod xml;

pub use destination::{Destination, discard_unfinished_files, write_file};
pub use format::{FORMATS, Format, Request};
pub use outputs::{Outputs, Target};
