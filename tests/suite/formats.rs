//! The formats that other tools open.
