//! The live preview and the offline page.
