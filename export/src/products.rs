//! Writes each of Simplex's products to files of its own, named `PREFIX-name.extension`.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use hashbrown::HashSet;
use polyvm_runtime::Scene;
use polyvm_runtime::simplex::Product;

use crate::destination::Destination;
use crate::format::{OpenWriter, Request};
use crate::stl;

/// The most bytes of a product's name that go into a file name. Common file systems allow 255 in
/// all, and the prefix and the extension need room too.
const MAX_NAME_BYTES: usize = 120;

/// The characters that separate folders, or that Windows forbids in a file name.
const RESERVED_CHARACTERS: &str = r#"/\:*?"<>|"#;

/// Whether more than one of the scene's products has a solid.
pub(crate) fn has_several_solids(scene: &Scene) -> bool {
    let products = scene.products().iter();
    products.filter(|product| product.solid.is_some()).count() > 1
}

/// Writes the STL, text and twist files of each product that has them.
pub(crate) fn write_all(
    scene: &Scene,
    request: &Request,
    prefix: &Path,
) -> io::Result<Vec<Destination>> {
    let mut files = write_solids(scene, request, prefix, stl::FORMAT.extension, stl::open)?;

    for (product, stem) in file_stems(scene.products(), prefix) {
        for (extension, text) in [("txt", &product.text), ("twist", &product.twist)] {
            if let Some(text) = text {
                let mut file = Destination::file(&stem.with_added_extension(extension))?;
                file.write_all(text.as_bytes())?;
                files.push(file);
            }
        }
    }
    Ok(files)
}

/// Writes each product's solid to a file of its own, in the format that `open` starts.
pub(crate) fn write_solids(
    scene: &Scene,
    request: &Request,
    prefix: &Path,
    extension: &str,
    open: OpenWriter,
) -> io::Result<Vec<Destination>> {
    let mut files = Vec::new();
    for (product, stem) in file_stems(scene.products(), prefix) {
        if product.solid.is_none() {
            continue;
        }
        let file = Destination::file(&stem.with_added_extension(extension))?;
        let writer = open(file, request)?;
        files.extend(writer.finish(&scene.with_only_product(product), request)?);
    }
    Ok(files)
}

/// Pairs each product with the path of its files, less their extension.
///
/// The script chooses the names, so they are made safe: a name can neither lead out of the prefix's
/// folder nor take another product's file. With the prefix `out`, the products `a/b` and `A_b` get
/// `out-a_b` and `out-A_b_`.
fn file_stems<'a>(products: &'a [Arc<Product>], prefix: &Path) -> Vec<(&'a Arc<Product>, PathBuf)> {
    let is_forbidden = |c: char| c.is_control() || RESERVED_CHARACTERS.contains(c);

    let mut taken = HashSet::new();
    let mut stems = Vec::new();
    for product in products {
        let end = product.name.floor_char_boundary(MAX_NAME_BYTES);
        let mut name = product.name[..end].replace(is_forbidden, "_");
        // Some file systems ignore letter case.
        while !taken.insert(name.to_lowercase()) {
            name.push('_');
        }

        let mut stem = prefix.as_os_str().to_owned();
        stem.push(format!("-{name}"));
        stems.push((product, stem.into()));
    }
    stems
}
