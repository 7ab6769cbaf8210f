//! Simplex's products: their own files, and their part of the JSON.

use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;

use hashbrown::HashSet;
use polyvm_runtime::simplex::Product;
use polyvm_runtime::{Content, Scene};
use serde_json::{Value, json};

use crate::destination::Destination;
use crate::format::{Method, OpenWriter, Request};
use crate::{stl, summary};

/// The most bytes of a product's name that go into a file's.
const MAX_NAME_BYTES: usize = 120;

pub(crate) fn to_json(products: &[Arc<Product>]) -> Value {
    let entry = |product: &Arc<Product>| {
        let solid = product.solid.as_ref().map(|body| {
            json!({
                "volume": body.volume(),
                "area": body.area(),
                "genus": body.genus(),
                "bounds": summary::bounds(body.bounds()),
                "triangles": body.triangle_count(),
            })
        });
        json!({"name": product.name, "solid": solid, "text": product.text, "twist": product.twist})
    };
    products.iter().map(entry).collect()
}

/// Each product with `PREFIX-name`. A name can neither leave the prefix's folder nor take another product's file.
fn stems<'a>(products: &'a [Arc<Product>], prefix: &Path) -> Vec<(&'a Arc<Product>, PathBuf)> {
    let mut taken = HashSet::new();
    let with_stem = |product: &'a Arc<Product>| {
        let name = &product.name[..product.name.floor_char_boundary(MAX_NAME_BYTES)];
        let mut name = name.replace(|c: char| c.is_control() || r#"/\:*?"<>|"#.contains(c), "_");
        while !taken.insert(name.to_lowercase()) {
            name.push('_');
        }
        let mut stem = prefix.as_os_str().to_owned();
        stem.push(format!("-{name}"));
        (product, stem.into())
    };
    products.iter().map(with_stem).collect()
}

pub(crate) fn has_several_solids(scene: &Scene) -> bool {
    let Content::Simplex(products) = &scene.content else {
        return false;
    };
    products
        .iter()
        .filter(|product| product.solid.is_some())
        .count()
        > 1
}

/// Writes each product's solid to a file of its own.
pub(crate) fn solids(
    scene: &Scene,
    request: &Request,
    prefix: &Path,
    extension: &str,
    open: OpenWriter,
) -> io::Result<Vec<Destination>> {
    let Content::Simplex(products) = &scene.content else {
        return Ok(Vec::new());
    };
    let mut written = Vec::new();
    for (product, stem) in stems(products, prefix)
        .into_iter()
        .filter(|(product, _)| product.solid.is_some())
    {
        let alone = Scene {
            language: scene.language,
            output: String::new(),
            content: Content::Simplex(vec![product.clone()]),
        };
        written.extend(
            open(Destination::file(&stem.with_added_extension(extension))?)?
                .finish(&alone, request)?,
        );
    }
    Ok(written)
}

/// Writes the STL, text and twist files of each product that has them.
pub(crate) fn all_files(
    scene: &Scene,
    request: &Request,
    prefix: &Path,
) -> io::Result<Vec<Destination>> {
    let (Content::Simplex(products), Method::Merged(open)) = (&scene.content, &stl::FORMAT.method)
    else {
        return Ok(Vec::new());
    };
    let mut written = solids(scene, request, prefix, "stl", *open)?;
    for (product, stem) in stems(products, prefix) {
        for (extension, text) in [("txt", &product.text), ("twist", &product.twist)] {
            if let Some(text) = text {
                let mut file = Destination::file(&stem.with_added_extension(extension))?;
                file.write_all(text.as_bytes())?;
                written.push(file);
            }
        }
    }
    Ok(written)
}
