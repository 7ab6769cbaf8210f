//! The path from a model to the bytes of a large file, on several threads and in bounded memory.
//!
//! ```text
//! instances --+                                            +- encode -+
//!             +-> Recorder --+----------------+-> Batcher -+- encode -+-> write, in order
//! parts ------+              +-> Recording ---+            +- encode -+
//! ```
//!
//! The [`Recorder`] turns the shapes of every language into [`Item`]s, which are small and hold no
//! pointers. For a mesh format it also turns and scales them (`conversion`). A format that can
//! write as the script runs gives them straight to a [`Batcher`]. One that must first know the
//! whole model keeps them in a [`Recording`], on disk, and replays that. The batcher has the
//! format's [`Encoder`] turn each batch into bytes on a [`Pipeline`] of threads.
//!
//! Where a batch ends depends only on the model, so a file is the same for any number of threads.

mod batch;
mod conversion;
mod item;
mod normals;
mod pipeline;
mod recorder;
mod recording;

pub(crate) use self::batch::{Batch, Batcher, Consumer, Encoder, Entry, LOCAL_BATCH_BYTES};
pub(crate) use self::item::{Item, Prototype, Prototypes, TextScratch};
pub(crate) use self::normals::{Normals, face_normals};
pub(crate) use self::pipeline::Pipeline;
pub(crate) use self::recorder::{ItemWriter, Recorder};
pub(crate) use self::recording::Recording;
